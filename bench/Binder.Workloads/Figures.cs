using System.Globalization;

namespace Binder.Benchmarks;

/// <summary>One line of a measuring program's output, in echo_peer's form: the work, then pairs of a metric and its value.</summary>
public sealed record Figures(string Work, IReadOnlyList<(string Metric, double Value)> Values)
{
    /// <summary>Null for a line that holds no figures. parcel_bench's lines have one number, in nanoseconds.</summary>
    public static Figures? Parse(string line)
    {
        string[] words = line.Split(' ', StringSplitOptions.RemoveEmptyEntries);
        words = words.Length == 2 ? [words[0], "ns", words[1]] : words;
        var values = new List<(string, double)>();
        for (int i = 1; i + 1 < words.Length && double.TryParse(words[i + 1], CultureInfo.InvariantCulture, out double value); i += 2)
        {
            values.Add((words[i], value));
        }

        return values.Count != 0 && words.Length == (values.Count * 2) + 1 ? new Figures(words[0], values) : null;
    }

    public static void Print(string work, params IReadOnlyList<(string Metric, double Value)> values) => Console.WriteLine(new Figures(work, values));

    public override string ToString() =>
        string.Join(' ', Values.Select(pair => FormattableString.Invariant($"{pair.Metric} {pair.Value:0.##}")).Prepend(Work));
}
