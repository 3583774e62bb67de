using System.Text;

namespace Binder.Cli.Parcels;

/// <summary>Gets a Parcel's bytes from what a user has: hex, the output of <c>service call</c>, or a file of either or of the bytes themselves.</summary>
internal static class ParcelInput
{
    private const int MaxFileBytes = 64 << 20;

    public static byte[] FromArguments(string[] words)
    {
        string text = string.Join(' ', words);
        return words is [] or ["-"] ? FromFile("-")
            : words is [var path] && IsPath(path) ? FromFile(path)
            : FromText(text);
    }

    public static byte[] FromFile(string path)
    {
        byte[] bytes = ReadFile(path);
        bool isText = System.Text.Unicode.Utf8.IsValid(bytes) && !bytes.Any(unit => unit < ' ' && !char.IsWhiteSpace((char)unit));
        return isText ? FromText(Encoding.UTF8.GetString(bytes).TrimStart('\uFEFF')) : bytes;
    }

    /// <summary>A file, or standard input for <c>-</c>.</summary>
    public static byte[] ReadFile(string path)
    {
        using Stream stream = path == "-" ? Console.OpenStandardInput()
            : Directory.Exists(path) ? throw new FailureException($"'{path}' is a folder.")
            : File.OpenRead(path);
        using var contents = new MemoryStream();
        byte[] chunk = new byte[1 << 16];
        while (stream.Read(chunk) is > 0 and var count)
        {
            contents.Write(chunk, 0, contents.Length + count <= MaxFileBytes ? count : throw new FailureException($"'{path}' is over the limit of {MaxFileBytes >> 20} MiB."));
        }

        return contents.ToArray();
    }

    private static bool IsPath(string word) => !Digits(word).All(char.IsAsciiHexDigit)
        && (Path.Exists(word) || (word.AsSpan().ContainsAny('/', '.') && !word.Contains(ServiceOutput.Opening, StringComparison.Ordinal)));

    private static byte[] FromText(string text)
    {
        if (text.Contains(ServiceOutput.Opening, StringComparison.Ordinal))
        {
            return ServiceOutput.Parse(text);
        }

        string digits = Digits(text);
        if (digits.Where(digit => !char.IsAsciiHexDigit(digit)).Take(1).ToArray() is [var wrong])
        {
            throw new UsageException($"'{wrong}' is not a hex digit. Give hex, the output of 'service call', or the path of a file.");
        }

        // '0x1 0x2' is not the byte 0x12.
        return digits.Length % 2 != 0 || Words(text).Count(word => HasPrefix(word) && word.Length % 2 != 0) > 1
            ? throw new UsageException("Each byte needs two hex digits.")
            : Convert.FromHexString(digits);
    }

    private static string Digits(string text) => string.Concat(Words(text).Select(word => HasPrefix(word) ? word[2..] : word));

    private static string[] Words(string text) => text.Replace(',', ' ').Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    private static bool HasPrefix(string word) => word.StartsWith("0x", StringComparison.OrdinalIgnoreCase);
}
