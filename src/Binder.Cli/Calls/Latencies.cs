using Binder.Cli.Terminal;

namespace Binder.Cli.Calls;

/// <summary>The exact distribution of some durations, in seconds.</summary>
internal sealed class Latencies(IEnumerable<long> stopwatchTicks)
{
    private readonly double[] _sorted = [.. stopwatchTicks.Order().Select(Units.Seconds)];

    public int Count => _sorted.Length;

    public double Mean => _sorted.Average();

    /// <summary>The smallest duration that at least this many in a thousand are no longer than.</summary>
    public double Permille(int share) => _sorted[Math.Max(0, (int)(((long)Count * share + 999) / 1000) - 1)];

    /// <summary>From the first bucket that has a duration to the last, with limits of 1, 2 and 5 times a power of ten.</summary>
    public IEnumerable<(double Limit, int Count)> Histogram()
    {
        for (int step = 0, done = 0; done < Count; step++)
        {
            double limit = (step % 3) switch { 0 => 1, 1 => 2, _ => 5 } * Math.Pow(10, step / 3) / 1e7;
            int first = done;
            while (done < Count && _sorted[done] <= limit)
            {
                done++;
            }

            if (done > 0)
            {
                yield return (limit, done - first);
            }
        }
    }
}
