using System.Globalization;

namespace Binder.Benchmarks;

/// <summary>The calls are named as echo_peer names them: <c>add</c>, and <c>echo</c> with a size in bytes.</summary>
public static class Payload
{
    public const string Add = "add";

    public static IReadOnlyList<string> UsualWork { get; } = [Add, "echo64", "echo4096", "echo65536"];

    public static byte[] Pattern(int size) => [.. Enumerable.Range(0, size).Select(i => (byte)((i * 7) + 1))];

    /// <summary>The bytes to echo; null for <c>add</c>.</summary>
    public static byte[]? Of(string work) =>
        work == Add ? null
        : work.StartsWith("echo", StringComparison.Ordinal) && int.TryParse(work[4..], NumberStyles.None, CultureInfo.InvariantCulture, out int size)
            && size <= Parcel.MaxLength ? Pattern(size)
        : throw new BenchmarkException($"Unknown work '{work}'. Use 'add', or 'echo' and a size in bytes, such as 'echo4096'.");
}
