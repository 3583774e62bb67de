using System.Globalization;

namespace Binder.Benchmarks;

/// <summary>One figure from one run of one program. No name holds a comma.</summary>
public sealed record Sample(string Suite, string Subject, string Work, string Metric, int Round, double Value)
{
    public const string CsvHeader = "suite,subject,work,metric,round,value";

    public static Sample FromCsv(string line) => line.Split(',') is [var suite, var subject, var work, var metric, var round, var value]
        ? new(suite, subject, work, metric, int.Parse(round, CultureInfo.InvariantCulture), double.Parse(value, CultureInfo.InvariantCulture))
        : throw new BenchmarkException($"Not a line of results: {line}");

    public string ToCsv() => FormattableString.Invariant($"{Suite},{Subject},{Work},{Metric},{Round},{Value}");
}

/// <summary>One figure, over the rounds of a run.</summary>
public sealed class Series(IReadOnlyDictionary<int, double> byRound)
{
    private readonly IReadOnlyDictionary<int, double> _byRound = byRound;

    public int Rounds => _byRound.Count;

    public double Min => _byRound.Values.Min();

    public double Max => _byRound.Values.Max();

    public double Median => _byRound.Values.Order().ToArray() is var sorted ? (sorted[(Rounds - 1) / 2] + sorted[Rounds / 2]) / 2 : 0;

    /// <summary>Round by round, so that both sides of a ratio met the machine in the same state. Null if either is missing.</summary>
    public static Series? Combine(Series? left, Series? right, Func<double, double, double> combine) =>
        left is null || right is null ? null
        : new(left._byRound.Keys.Intersect(right._byRound.Keys).ToDictionary(round => round, round => combine(left._byRound[round], right._byRound[round])));

    public static Series? Ratio(Series? left, Series? right) => Combine(left, right, static (a, b) => a / b);

    public Series Select(Func<double, double> change) => new(_byRound.ToDictionary(pair => pair.Key, pair => change(pair.Value)));
}

public sealed class Results(IReadOnlyList<Sample> samples)
{
    public IReadOnlyList<Sample> Samples => samples;

    public Series? this[string suite, string subject, string work, string metric] =>
        samples.Where(s => s.Suite == suite && s.Subject == subject && s.Work == work && s.Metric == metric).ToDictionary(s => s.Round, s => s.Value)
            is { Count: > 0 } byRound ? new Series(byRound) : null;

    public static Results Read(IEnumerable<string> files) => new([.. files.SelectMany(file => File.ReadLines(file).Skip(1)).Select(Sample.FromCsv)]);

    public IEnumerable<string> Subjects(string suite) => samples.Where(s => s.Suite == suite).Select(s => s.Subject).Distinct();

    public IEnumerable<string> Works(string suite) => samples.Where(s => s.Suite == suite).Select(s => s.Work).Distinct();
}
