using System.Diagnostics;
using HdrHistogram;

namespace Binder.Benchmarks;

/// <summary>Times calls one by one, into an HdrHistogram.</summary>
/// <param name="Iterations">The calls to time. Half as many come first, untimed, as in echo_peer.</param>
/// <param name="Rate">
/// Calls a second, or 0 for back to back. At a rate, a call's time counts from when it was due, so a stall is charged to every call that
/// it delayed.
/// </param>
/// <param name="WarmUp">How long to call beforehand, for the JIT to finish.</param>
public sealed record LatencyRun(int Iterations, int Rate, TimeSpan WarmUp)
{
    private const int WarmUpBatch = 200;
    private static readonly double s_nanosecondsPerTick = 1e9 / Stopwatch.Frequency;

    /// <param name="work">The name to report.</param>
    /// <param name="call">Makes a call. A blocking one returns a finished task, and the loop then stays on this thread.</param>
    public async Task<Figures> MeasureAsync<T>(string work, Func<ValueTask<T>> call)
    {
        var nanoseconds = new LongHistogram(highestTrackableValue: 3_600_000_000_000, numberOfSignificantValueDigits: 3);
        for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start) < WarmUp;)
        {
            await RecordAsync(call, WarmUpBatch, rate: 0, nanoseconds);
        }

        await RecordAsync(call, Iterations / 2, rate: 0, nanoseconds);
        nanoseconds.Reset();
        int collections = GC.CollectionCount(0);
        long began = Stopwatch.GetTimestamp();
        await RecordAsync(call, Iterations, Rate, nanoseconds);
        double seconds = Stopwatch.GetElapsedTime(began).TotalSeconds;
        collections = GC.CollectionCount(0) - collections;
        return new Figures(work,
        [
            ("p50_us", At(50)), ("p90_us", At(90)), ("p99_us", At(99)), ("p99.9_us", At(99.9)), ("max_us", nanoseconds.GetMaxValue() / 1e3),
            ("calls_per_s", Math.Round(Iterations / seconds)), ("collections", collections),
        ]);

        double At(double percentile) => nanoseconds.GetValueAtPercentile(percentile) / 1e3;
    }

    private static async Task RecordAsync<T>(Func<ValueTask<T>> call, int count, int rate, LongHistogram nanoseconds)
    {
        long first = Stopwatch.GetTimestamp();
        for (int i = 0; i < count; i++)
        {
            long start = rate == 0 ? Stopwatch.GetTimestamp() : first + (i * Stopwatch.Frequency / rate);

            // Sleeping would add the timer's own lateness to every call.
            while (rate != 0 && Stopwatch.GetTimestamp() < start)
            {
            }

            await call();
            nanoseconds.RecordValue((long)((Stopwatch.GetTimestamp() - start) * s_nanosecondsPerTick));
        }
    }
}
