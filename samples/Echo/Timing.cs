using System.Diagnostics;

namespace EchoSample;

/// <param name="MedianMicroseconds">Of one call.</param>
/// <param name="P99Microseconds">Of one call.</param>
/// <param name="CallsPerSecond">From one thread.</param>
/// <param name="BytesPerCall">Allocated by every thread of this process.</param>
internal readonly record struct Timing(double MedianMicroseconds, double P99Microseconds, double CallsPerSecond, long BytesPerCall)
{
    public static Timing Measure(int iterations, Action call)
    {
        for (int i = 0; i < iterations / 10; i++)
        {
            call();
        }

        double[] microseconds = new double[iterations];
        long allocated = GC.GetTotalAllocatedBytes(precise: true);
        for (int i = 0; i < iterations; i++)
        {
            long start = Stopwatch.GetTimestamp();
            call();
            microseconds[i] = (Stopwatch.GetTimestamp() - start) * 1e6 / Stopwatch.Frequency;
        }

        allocated = GC.GetTotalAllocatedBytes(precise: true) - allocated;
        Array.Sort(microseconds);
        return new Timing(microseconds[iterations / 2], microseconds[iterations * 99L / 100], iterations * 1e6 / microseconds.Sum(), allocated / iterations);
    }
}
