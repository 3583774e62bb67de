using System.Globalization;
using System.Numerics;
using System.Runtime.InteropServices;
using Binder.Cli.Parcels;
using Microsoft.Win32.SafeHandles;

namespace Binder.Cli.Calls;

/// <summary>The arguments of Android's <c>service call</c>. Where that takes a malformed number for 0, this refuses it.</summary>
internal static partial class RawArguments
{
    public const string Syntax = "i32 N, i64 N, f N, d N, s16 TEXT, null, fd PATH, nfd N, afd PATH, intent KEY=VALUE...";

    /// <summary>Checks all of them before anything is opened or sent.</summary>
    public static List<Action<ParcelWriter>> Parse(IEnumerable<string> arguments)
    {
        var words = new Queue<string>(arguments);
        List<Action<ParcelWriter>> writes = [];
        while (words.TryDequeue(out string? type))
        {
            writes.Add(type switch
            {
                "i32" => Bind(Integer<int, uint>(Next()), static (data, number) => data.WriteInt32(number)),
                "i64" => Bind(Integer<long, ulong>(Next()), static (data, number) => data.WriteInt64(number)),
                "f" => Bind((float)Real(Next()), static (data, number) => data.WriteSingle(number)),
                "d" => Bind(Real(Next()), static (data, number) => data.WriteDouble(number)),
                "s16" => Bind(Next(), static (data, text) => data.WriteString(text)),
                "null" => static data => data.WriteNullableBinder(null),
                "fd" => Bind(Next(), static (data, path) => WriteFile(data, File.OpenHandle(path, share: FileShare.ReadWrite))),
                "nfd" => Bind(Inherited(Next()), static (data, file) => WriteFile(data, file)),
                "afd" => Bind(Next(), static (data, path) => WriteFile(data, SharedCopy(path))),
                "intent" => Intent(words),
                _ => throw new UsageException($"'{type}' is not one of: {Syntax}"),
            });

            string Next() => words.TryDequeue(out string? value) ? value : throw new UsageException($"'{type}' needs a value.");
        }

        return writes;
    }

    /// <summary>Decimal or 0x, signed or not.</summary>
    public static T Integer<T, TUnsigned>(string text)
        where T : IBinaryInteger<T>
        where TUnsigned : IBinaryInteger<TUnsigned>
    {
        bool isHex = text.StartsWith("0x", StringComparison.OrdinalIgnoreCase);
        return T.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out T? signed) ? signed
            : TUnsigned.TryParse(text.AsSpan(isHex ? 2 : 0), isHex ? NumberStyles.AllowHexSpecifier : NumberStyles.None, CultureInfo.InvariantCulture, out TUnsigned? bits)
                ? T.CreateTruncating(bits)
            : throw new UsageException($"'{text}' is not an integer of {T.Zero.GetByteCount() * 8} bits.");
    }

    private static double Real(string text) => text.ToLowerInvariant() switch
    {
        "inf" => double.PositiveInfinity,
        "-inf" => double.NegativeInfinity,
        "nan" => double.CopySign(double.NaN, 1),
        _ => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number : throw new UsageException($"'{text}' is not a number."),
    };

    private static Action<ParcelWriter> Bind<T>(T value, Action<ParcelWriter, T> write) => data => write(data, value);

    private static void WriteFile(ParcelWriter data, SafeFileHandle file)
    {
        using (file)
        {
            data.WriteFileDescriptor(file);
        }
    }

    /// <summary>The runtime's own descriptors are close-on-exec, and none that came from the shell can be. A slip must not send one of the first.</summary>
    private static SafeFileHandle Inherited(string text)
    {
        const int getFlags = 1;
        int number = Integer<int, uint>(text);
        return Control(number, getFlags) == 0
            ? new SafeFileHandle(number, ownsHandle: false)
            : throw new UsageException($"binderctl was not started with descriptor {number} open. Open it in the shell, as in 'nfd 9 9<FILE'.");
    }

    private static SafeFileHandle SharedCopy(string path)
    {
        const uint closeOnExec = 1;
        byte[] contents = ParcelInput.ReadFile(path);
        var memory = new SafeFileHandle(CreateMemoryFile("binderctl", closeOnExec), ownsHandle: true);
        RandomAccess.Write(memory.IsInvalid ? throw new FailureException($"Cannot make shared memory: {Marshal.GetLastPInvokeErrorMessage()}.") : memory, contents, 0);
        return memory;
    }

    /// <summary>It takes all the words that are left.</summary>
    private static Action<ParcelWriter> Intent(Queue<string> words)
    {
        string[] keys = ["action", "data", "type", "launchFlags", "component", "categories"];
        Dictionary<string, string> parts = [];
        while (words.TryDequeue(out string? word))
        {
            string[] pair = word.Split('=', 2);
            parts[pair[0]] = pair.Length == 2 && keys.Contains(pair[0])
                ? pair[1]
                : throw new UsageException($"'{word}' is not KEY=VALUE with one of the keys {string.Join(", ", keys)}.");
        }

        int flags = Integer<int, uint>(parts.GetValueOrDefault("launchFlags", "0"));
        string[] categories = parts.GetValueOrDefault("categories", "").Split(',', StringSplitOptions.RemoveEmptyEntries);
        return data =>
        {
            data.WriteNullableString(parts.GetValueOrDefault("action"));
            data.WriteNullableString(parts.GetValueOrDefault("data"));
            data.WriteNullableString(parts.GetValueOrDefault("type"));
            data.WriteInt32(flags);
            data.WriteNullableString(parts.GetValueOrDefault("component"));
            data.WriteArray(categories, static (list, category) => list.WriteString(category));
            data.WriteInt32(-1); // No extras.
        };
    }

    [LibraryImport("libc", EntryPoint = "fcntl")]
    private static partial int Control(int descriptor, int command);

    [LibraryImport("libc", EntryPoint = "memfd_create", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int CreateMemoryFile(string name, uint flags);
}
