using System.Numerics;
using System.Runtime.InteropServices;

namespace Binder.Rpc;

internal static partial class Cores
{
    private const int MaskWords = 16;

    /// <summary>Whether this process and the peer can run on only one core, the same one. False if that cannot be told.</summary>
    public static bool IsSharedWith(int? peer) =>
        Environment.ProcessorCount == 1 && peer is { } pid && OnlyCoreOf(pid) is { } core && OnlyCoreOf(Environment.ProcessId) == core;

    private static int? OnlyCoreOf(int process)
    {
        Span<ulong> mask = stackalloc ulong[MaskWords];
        int word = GetAffinity(process, MaskWords * sizeof(ulong), mask) == 0 ? mask.IndexOfAnyExcept(0UL) : -1;
        return word >= 0 && word == mask.LastIndexOfAnyExcept(0UL) && BitOperations.IsPow2(mask[word])
            ? (word * 64) + BitOperations.TrailingZeroCount(mask[word])
            : null;
    }

    [LibraryImport("libc", EntryPoint = "sched_getaffinity")]
    private static partial int GetAffinity(int process, nuint size, Span<ulong> mask);
}
