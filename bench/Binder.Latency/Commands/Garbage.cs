using System.Diagnostics;

namespace Binder.Benchmarks;

/// <summary>Stands for the rest of a daemon: it allocates small objects at a steady rate, and keeps one in ten in a cache of about 50 MB.</summary>
internal static class Garbage
{
    private const int ObjectSize = 256;
    private const int ArrayOverhead = 24;
    private const int CacheEntries = 200_000;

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
