using System.Globalization;

namespace Binder.Benchmarks;

/// <summary>A Markdown page.</summary>
internal sealed class Page
{
    public const string Absent = "–";

    private readonly List<string> _blocks = [];

    /// <summary>Three significant digits, or two decimals below 1.</summary>
    public static string Number(double value) =>
        value.ToString(value >= 100 || value == Math.Floor(value) ? "N0" : value >= 10 ? "F1" : "F2", CultureInfo.InvariantCulture);

    public static string Median(Series? series) => series is null ? Absent : Number(series.Median);

    public static string Spread(Series? series) =>
        series is null || series.Min == series.Max ? Median(series) : $"{Median(series)} ({Number(series.Min)}–{Number(series.Max)})";

    public void Text(string text) => _blocks.Add(text);

    /// <summary>Rows that hold no figure are left out.</summary>
    public void Table(IReadOnlyList<string> heads, IEnumerable<IReadOnlyList<string>> rows, int labels = 1)
    {
        string[] lines = [.. rows.Where(row => row.Skip(labels).Any(cell => cell != Absent)).Select(Line)];
        Text(lines.Length == 0 ? "Not measured in this run." : string.Join('\n', [Line(heads), $"|{string.Concat(heads.Select(_ => "---|"))}", .. lines]));

        static string Line(IReadOnlyList<string> cells) => $"| {string.Join(" | ", cells)} |";
    }

    public override string ToString() => string.Join("\n\n", _blocks) + "\n";
}
