using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Binder.Benchmarks;

internal static class LatencyPlot
{
    public const string FileName = "latency.svg";

    private static readonly string[] s_percentiles = ["p50", "p90", "p99", "p99.9", "max"];

    /// <summary>Colours that stay apart for the colour-blind.</summary>
    private static readonly (string Subject, string Colour, MarkerType Marker)[] s_lines =
    [
        ("gRPC", "#CC79A7", MarkerType.Triangle),
        (Targets.Libbinder, "#D55E00", MarkerType.Square),
        ("JIT copying", "#56B4E9", MarkerType.Circle),
        ("AOT copying", "#0072B2", MarkerType.Circle),
        ("bare socket", "#777777", MarkerType.Diamond),
        ("AOT spinning", "#009E73", MarkerType.Circle),
    ];

    public static string ToSvg(Results results)
    {
        var plot = new PlotModel { Title = "add on a Unix socket, across two cores", TitleFontSize = 15, Background = OxyColors.White, DefaultFont = "Arial" };
        plot.Legends.Add(new Legend { LegendPlacement = LegendPlacement.Outside, LegendPosition = LegendPosition.RightTop, LegendLineSpacing = 8, LegendPadding = 32, LegendMargin = 0 });
        plot.Axes.Add(new LinearAxis
        {
            Position = AxisPosition.Bottom,
            Minimum = -0.2,
            Maximum = s_percentiles.Length - 0.8,
            MajorStep = 1,
            MinorStep = 1,
            LabelFormatter = index => s_percentiles[(int)Math.Round(index)],
        });
        plot.Axes.Add(new LogarithmicAxis
        {
            Position = AxisPosition.Left,
            Title = "microseconds, median of the rounds",
            AxisTitleDistance = 16,
            MinimumPadding = 0.05,
            MaximumPadding = 0.05,
            MajorGridlineStyle = LineStyle.Solid,
            MinorGridlineStyle = LineStyle.Dot,
        });
        foreach ((string subject, string colour, MarkerType marker) in s_lines.Where(line => results.Subjects("socket").Contains(line.Subject)))
        {
            var line = new LineSeries { Title = subject, Color = OxyColor.Parse(colour), MarkerFill = OxyColor.Parse(colour), MarkerType = marker, MarkerSize = 4 };
            line.Points.AddRange(
                from percentile in s_percentiles.Index()
                let time = results["socket", subject, Payload.Add, $"{percentile.Item}_us"]
                where time is not null
                select new DataPoint(percentile.Index, time.Median));
            plot.Series.Add(line);
        }

        // Not every viewer knows dominant-baseline, or has the font that the text was measured in.
        plot.Padding = new OxyThickness(12);
        return new SvgExporter { Width = 820, Height = 460, IsDocument = true, UseVerticalTextAlignmentWorkaround = true }.ExportToString(plot);
    }
}
