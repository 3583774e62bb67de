using System.CommandLine;
using System.Text.Json.Nodes;
using Binder.Cli.Aidl;
using Binder.Cli.Terminal;
using Binder.Cli.Values;
using Spectre.Console;

namespace Binder.Cli.Calls;

using Command = System.CommandLine.Command;

internal static class BenchCommand
{
    private const int DefaultCount = 10_000;
    private const int BarWidth = 40;

    private static readonly (string Name, int Permille)[] s_ranks = [("min", 0), ("p50", 500), ("p90", 900), ("p99", 990), ("p999", 999), ("max", 1000)];

    private static readonly Argument<string?> s_method =
        new Argument<string?>("METHOD") { Description = "As for 'call'. The default is a ping.", Arity = ArgumentArity.ZeroOrOne }.NotAnOption();

    private static readonly Option<int?> s_count =
        new Option<int?>("--count", "-n") { Description = $"How many calls to make. The default is {DefaultCount}.", HelpName = "N" }.Between(1, 10_000_000);

    public static Command Create() => new Command("bench",
        "Measures the latency of calls, made one at a time.\nExample: binderctl bench sample.store -n 100000\nExample: binderctl bench sample.store 2 s16 colour")
    {
        Invocation.NameArgument, s_method, Request.WordsArgument, s_count, TypeCatalog.FilesOption, AidlCommand.RootsOption,
    }.Runs(Run);

    private static int Run(Invocation invocation)
    {
        string name = invocation.Name;
        Request request = invocation.Parsed.GetValue(s_method) is { } method
            ? Request.Parse(invocation, method, TypeCatalog.Load(invocation.Parsed))
            : new Request(invocation.Find(name), null, MetaCodes.Ping, []);
        if (request.Method is { IsOneway: true })
        {
            throw new UsageException($"{request.Label} is one-way, so it has no reply to time.");
        }

        Latencies latencies = Measure(invocation, request, invocation.Parsed.GetValue(s_count) ?? DefaultCount);
        if (invocation.WantsJson)
        {
            Output.Line(Json.Format(ToJson(name, latencies)));
        }
        else
        {
            Show(name, latencies);
        }

        return ExitCode.Success;
    }

    private static Latencies Measure(Invocation invocation, Request request, int count)
    {
        var run = new BenchRun(request, count);
        CancellationToken interrupted = invocation.CatchSignals();
        if (!Output.IsRich || invocation.WantsJson)
        {
            return run.Run(invocation.Timeout, _ => { }, interrupted);
        }

        return Output.Screen.Progress().AutoClear(true).Columns(new ProgressBarColumn(), new PercentageColumn(), new RemainingTimeColumn()).Start(display =>
        {
            ProgressTask bar = display.AddTask("calls", maxValue: count);
            return run.Run(invocation.Timeout, done => bar.Value = done, interrupted);
        });
    }

    private static JsonObject ToJson(string name, Latencies latencies)
    {
        var times = new JsonObject { ["mean"] = Units.Microseconds(latencies.Mean) };
        Array.ForEach(s_ranks, rank => times[rank.Name] = Units.Microseconds(latencies.Permille(rank.Permille)));
        return new JsonObject
        {
            ["name"] = name,
            ["calls"] = latencies.Count,
            ["callsPerSecond"] = Math.Round(1 / latencies.Mean, 1),
            ["microseconds"] = times,
            ["histogram"] = Json.ArrayOf(latencies.Histogram().Select(bucket =>
                new JsonObject { ["upToMicroseconds"] = Units.Microseconds(bucket.Limit), ["calls"] = bucket.Count })),
        };
    }

    private static void Show(string name, Latencies latencies)
    {
        Output.Line(SafeText.Line($"{name}: {latencies.Count} calls, {1 / latencies.Mean:0} a second, mean {Units.Time(latencies.Mean)}"));
        var ranks = new TextTable([.. s_ranks.Select(rank => $">{rank.Name.Replace("999", "99.9").ToUpperInvariant()}")]);
        ranks.Add([.. s_ranks.Select(rank => new Cell(Units.Time(latencies.Permille(rank.Permille))))]);
        ranks.Print();

        var histogram = new TextTable(">UP TO", ">CALLS", "SHARE");
        (double Limit, int Count)[] buckets = [.. latencies.Histogram()];
        double fullest = buckets.Max(bucket => bucket.Count);
        foreach ((double limit, int count) in buckets)
        {
            histogram.Add(Units.Time(limit), $"{count}", new Cell(Bar(count / fullest * BarWidth), Color.Teal));
        }

        histogram.Print();
    }

    /// <summary>Rounded up, so that a few slow calls still show.</summary>
    private static string Bar(double cells)
    {
        int eighths = (int)Math.Ceiling(cells * 8);
        return Output.IsRich ? (new string('█', eighths / 8) + " ▏▎▍▌▋▊▉"[eighths % 8]).TrimEnd() : new string('#', (eighths + 7) / 8);
    }
}
