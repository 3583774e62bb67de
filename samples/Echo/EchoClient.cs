using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bench;
using Microsoft.Win32.SafeHandles;

namespace EchoSample;

internal sealed class CheckFailedException(string check) : Exception(check);

/// <summary>Checks all six methods, then times the calls.</summary>
internal static partial class EchoClient
{
    public static void Run(IEcho echo, int iterations, bool withDescriptors = true)
    {
        Check(echo, TextWriter.Null, withDescriptors);
        Console.WriteLine(withDescriptors ? "checks ok" : "checks ok (without sizeOf)");
        foreach ((string name, Action call) in iterations > 0 ? Workloads(echo) : [])
        {
            var timing = Timing.Measure(iterations, call);
            Console.WriteLine(FormattableString.Invariant(
                $"{name} p50_us {timing.MedianMicroseconds:F2} p99_us {timing.P99Microseconds:F2} calls_per_s {timing.CallsPerSecond:F0}"));
        }
    }

    public static IEnumerable<(string Name, Action Call)> Workloads(IEcho echo)
    {
        yield return ("add", () => echo.Add(1, 2));
        foreach (int size in (int[])[64, 4096, 65536])
        {
            byte[] data = Pattern(size);
            yield return ($"echo{size}", () => echo.Echo(data));
        }
    }

    public static void Check(IEcho echo, TextWriter results, bool withDescriptors)
    {
        Show("add(40, 2)", echo.Add(40, 2), 42);
        foreach (int size in (int[])[0, 5, 65536])
        {
            Require(echo.Echo(Pattern(size)).SequenceEqual(Pattern(size)));
            results.WriteLine($"  echo({size} bytes) = the same {size} bytes");
        }

        Show("greet(\"Zoë 世界 😀\")", echo.Greet("Zoë 世界 😀"), "Hello, Zoë 世界 😀");
        echo.Post(7);
        echo.Post(8);
        Show("callBack(a local object, 99)", echo.CallBack(new EchoService(), 99), 100);
        if (withDescriptors)
        {
            using SafeFileHandle file = CreateMemoryFile("echo", flags: 1 /* close on exec */);
            RandomAccess.SetLength(file, 12345);
            Show("sizeOf(a file of 12345 bytes)", echo.SizeOf(file), 12345);
        }

        void Show<T>(string call, T result, T expected)
        {
            Require(Equals(result, expected), $"{call} gave {result}");
            results.WriteLine($"  {call} = {result}");
        }
    }

    public static byte[] Pattern(int size) => [.. Enumerable.Range(0, size).Select(i => (byte)((i * 7) + 1))];

    private static void Require(bool condition, [CallerArgumentExpression(nameof(condition))] string check = "")
    {
        if (!condition)
        {
            throw new CheckFailedException(check);
        }
    }

    private static SafeFileHandle CreateMemoryFile(string name, uint flags) => new(MemfdCreate(name, flags), ownsHandle: true);

    [LibraryImport("libc", EntryPoint = "memfd_create", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int MemfdCreate(string name, uint flags);
}
