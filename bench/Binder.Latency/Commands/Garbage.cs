using System.Diagnostics;

namespace Binder.Benchmarks;

/// <summary>Stands for the rest of a daemon: it allocates small objects at a steady rate, and keeps one in ten in a cache of about 50 MB.</summary>
internal static class Garbage
{
    private const int ObjectSize = 256;
    private const int ArrayOverhead = 24;
    private const int CacheEntries = 200_000;

    /// <summary>Fills the youngest generation twice. The first pass over its pages is all page faults, which a running daemon has behind it.</summary>
    public static void WarmHeap()
    {
        const int chunk = 64 << 10, mostBytes = 64 << 20;
        for (int bytes = 0; bytes < mostBytes && GC.CollectionCount(0) < 2; bytes += chunk)
        {
            byte[] pages = new byte[chunk];
            for (int i = 0; i < chunk; i += 4096)
            {
                pages[i] = 1;
            }

            GC.KeepAlive(pages);
        }
    }

    public static void Start(int megabytesPerSecond)
    {
        byte[][] cache = [.. Enumerable.Range(0, CacheEntries).Select(_ => new byte[ObjectSize - ArrayOverhead])];
        GC.Collect();
        new Thread(() => Churn(cache, megabytesPerSecond * 1e6 / ObjectSize)) { IsBackground = true, Name = "garbage" }.Start();
    }

    private static void Churn(byte[][] cache, double objectsPerSecond)
    {
        var clock = Stopwatch.StartNew();
        for (long made = 0; ; Thread.Sleep(1))
        {
            for (double due = clock.Elapsed.TotalSeconds * objectsPerSecond; made < due; made++)
            {
                cache[made % 10 == 0 ? made / 10 % CacheEntries : 0] = new byte[ObjectSize - ArrayOverhead];
            }
        }
    }
}
