using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder.Soak;

/// <summary>The checks inside a peer. A failure ends the process, since an exception in a handler would only become a reply.</summary>
internal static class Check
{
    /// <summary>Anything slower counts as a hang.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    public static void That(bool condition, [CallerArgumentExpression(nameof(condition))] string what = "", [CallerMemberName] string where = "")
    {
        if (!condition)
        {
            Fail($"{where}: not true: {what}");
        }
    }

    public static void Equal(long expected, long actual, string what)
    {
        if (expected != actual)
        {
            Fail($"{what}: expected {expected}, got {actual}");
        }
    }

    [DoesNotReturn]
    public static void Fail(string message)
    {
        Console.Error.WriteLine($"[{Environment.ProcessId}] {message}");
        Environment.Exit(1);
    }

    /// <summary>Writes a seed, and words that follow from it, so that no two messages are alike.</summary>
    public static void WritePattern(this ParcelWriter writer, long seed, int words)
    {
        writer.WriteInt64(seed);
        Span<long> body = MemoryMarshal.Cast<byte, long>(writer.BorrowNewArray<byte>(words * 8));
        for (int i = 0; i < words; i++)
        {
            body[i] = Word(seed, i);
        }
    }

    public static (long Seed, int Words) ReadPattern(this ParcelReader reader)
    {
        long seed = reader.ReadInt64();
        ReadOnlySpan<long> body = MemoryMarshal.Cast<byte, long>(reader.BorrowArray<byte>());
        for (int i = 0; i < body.Length; i++)
        {
            Equal(Word(seed, i), body[i], "a word of a message");
        }

        return (seed, body.Length);
    }

    private static long Word(long seed, int index) => (seed + index) * 0x2545F4914F6CDD1D;
}
