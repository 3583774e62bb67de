using System.CommandLine;
using System.Diagnostics;

namespace Binder.Benchmarks;

/// <summary>Times work that is too short to time singly, as parcel_bench does: the median of nine batches.</summary>
internal sealed record Batches(TimeSpan Length, TimeSpan WarmUp)
{
    public static Option<int> LengthOption { get; } = Options.Number("--batch", 10, "The least milliseconds for each of the nine timed batches.");

    public static Batches From(ParseResult given) =>
        new(TimeSpan.FromMilliseconds(given.GetValue(LengthOption)), TimeSpan.FromMilliseconds(given.GetValue(Options.WarmUp)));

    /// <summary>Nanoseconds for one operation, of which <paramref name="run"/> does as many as it is told.</summary>
    public double Nanoseconds(Action<int> run)
    {
        for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start) < WarmUp;)
        {
            run(10);
        }

        // Twice, so that one interruption cannot end the search at a batch that is too short.
        int count = 1;
        while (Time(count) < Length.TotalNanoseconds || Time(count) < Length.TotalNanoseconds)
        {
            count *= 2;
        }

        return Enumerable.Range(0, 9).Select(_ => Time(count) / count).Order().ElementAt(4);

        double Time(int operations)
        {
            long start = Stopwatch.GetTimestamp();
            run(operations);
            return (Stopwatch.GetTimestamp() - start) * 1e9 / Stopwatch.Frequency;
        }
    }

    /// <summary>Runs <paramref name="body"/> on that many threads at once, and gives each its index.</summary>
    public static void OnThreads(int count, Action<int> body)
    {
        Thread[] threads = [.. Enumerable.Range(0, count).Select(index => new Thread(() => body(index)))];
        Array.ForEach(threads, static thread => thread.Start());
        Array.ForEach(threads, static thread => thread.Join());
    }
}
