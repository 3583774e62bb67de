using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Binder.Cli.Parcels;

/// <summary>A reply as Android's <c>service call</c> prints it: rows of little-endian words, each row followed by its bytes as text.</summary>
internal static partial class ServiceOutput
{
    public const string Opening = "Parcel(";

    private const int RowBytes = 16;

    public static string Format(byte[] bytes)
    {
        if (bytes.Length <= RowBytes)
        {
            return $"Result: {Opening}{(bytes.Length == 0 ? "NULL" : $"\t{Words(bytes)}{new string(' ', 3 - (bytes.Length - 1) / 4)} '{Letters(bytes)}'")})";
        }

        var text = new StringBuilder($"Result: {Opening}\t");
        foreach ((int index, byte[] row) in bytes.Chunk(RowBytes).Index())
        {
            text.Append(CultureInfo.InvariantCulture, $"\n0x{index * RowBytes:x8}: {Words(row),-35} '{Letters(row),-RowBytes}'");
        }

        return text.Append(')').ToString();
    }

    public static byte[] Parse(string text)
    {
        string body = text[(text.IndexOf(Opening, StringComparison.Ordinal) + Opening.Length)..].TrimStart();
        if (body.StartsWith("NULL", StringComparison.Ordinal))
        {
            return [];
        }

        if (body.StartsWith("Error", StringComparison.Ordinal))
        {
            throw new FailureException($"That call failed, so there is no reply to read: {body.Trim().TrimEnd(')')}");
        }

        List<byte> bytes = [];
        MatchCollection rows = body.StartsWith("0x", StringComparison.Ordinal) ? NumberedRow().Matches(body) : OnlyRow().Matches(body);
        foreach (Match row in rows)
        {
            if (row.Groups["offset"] is { Success: true } offset && offset.Value != $"{bytes.Count:x8}")
            {
                throw new UsageException($"The output of 'service call' has no row at 0x{bytes.Count:x8}.");
            }

            bytes.AddRange(row.Groups["word"].Captures.SelectMany(word => Convert.FromHexString(word.Value).Reverse()));
        }

        return rows.Count > 0 ? [.. bytes] : throw new UsageException($"There are no words after '{Opening}'.");
    }

    private static string Words(byte[] row) => string.Join(' ', row.Chunk(4).Select(word => Convert.ToHexStringLower([.. word.Reverse()])));

    private static string Letters(byte[] row) => string.Concat(row.Select(unit => unit is >= 32 and < 127 ? (char)unit : '.'));

    // Rows are found by their offsets, as a shell may have joined the lines.
    [GeneratedRegex(@"0x(?<offset>[0-9a-f]{8}):(\s+(?<word>([0-9a-f]{2}){1,4})){1,4}\s+'[^\n]{1,16}?'")]
    private static partial Regex NumberedRow();

    [GeneratedRegex(@"^((?<word>([0-9a-f]{2}){1,4})\s+){1,4}'")]
    private static partial Regex OnlyRow();
}
