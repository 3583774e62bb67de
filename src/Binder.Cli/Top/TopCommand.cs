using System.CommandLine;
using Binder.Cli.Terminal;
using Spectre.Console;

namespace Binder.Cli.Top;

using Command = System.CommandLine.Command;

internal static class TopCommand
{
    private const int LinesAroundTable = 9;

    private static readonly Argument<int> s_pid = new("PID") { Description = "A .NET process that uses Binder. 'binderctl list' shows the pids." };

    private static readonly Option<int?> s_interval =
        new Option<int?>("--interval") { Description = "The seconds between samples. The default is 1.", HelpName = "SECONDS" }.Between(1, 3600);

    private static readonly Option<int?> s_count =
        new Option<int?>("--count", "-n") { Description = "Stop after this many samples.", HelpName = "N" }.Between(1, int.MaxValue);

    public static Command Create() => new Command("top", "Shows the live load of a .NET daemon, until it exits or you interrupt.\nExample: binderctl top 4242")
    {
        s_pid, s_interval, s_count,
    }.Runs(Run);

    private static int Run(Invocation invocation)
    {
        int pid = invocation.Parsed.GetValue(s_pid) is > 0 and var given ? given : throw new UsageException("A pid is a number from 1 up.");
        IEnumerable<Sample> samples = Follow(invocation, pid).Take(invocation.Parsed.GetValue(s_count) ?? int.MaxValue);
        if (Output.IsRich && !invocation.WantsJson)
        {
            Output.Screen.Live(new Text($"Attaching to process {pid}.")).Start(display =>
            {
                display.Refresh();
                foreach (Sample sample in samples)
                {
                    TextTable table = Methods(sample, Math.Max(1, Output.Screen.Profile.Height - LinesAroundTable));
                    display.UpdateTarget(new Rows(new Text(Summary(pid, sample), new Style(sample.Saturations > 0 ? Color.Red : null)), table.Draw()));
                }
            });
            return ExitCode.Success;
        }

        foreach (Sample sample in samples)
        {
            Output.Line(invocation.WantsJson ? Json.Format(sample.ToJson(pid)) : Summary(pid, sample));
            if (!invocation.WantsJson)
            {
                Methods(sample, int.MaxValue).Print();
                Output.Line("");
            }
        }

        return ExitCode.Success;
    }

#if NATIVE
    private static IEnumerable<Sample> Follow(Invocation invocation, int pid) =>
        throw new FailureException("This is the native build of binderctl, which has no 'top'. Use the .NET tool: dotnet tool install -g binderctl");
#else
    private static IEnumerable<Sample> Follow(Invocation invocation, int pid) =>
        MetricsSession.Follow(pid, TimeSpan.FromSeconds(invocation.Parsed.GetValue(s_interval) ?? 1), invocation.Timeout, invocation.CatchSignals());
#endif

    private static string Summary(int pid, Sample sample) =>
        $"{sample.Time.ToLocalTime():HH:mm:ss}  process {pid}{(sample.HasEndpoint ? "" : " has no Binder endpoint open")}\n" +
        $"threads: {sample.BusyThreads} of {sample.ThreadLimit} busy, last one taken {sample.Saturations} times, starved {sample.Starvations} times\n" +
        $"proxies: {sample.Proxies}  buffers: {sample.Buffers}  warnings: {sample.Warnings}  " +
        $"GC: {sample.Collections} collections, paused {Units.Time(sample.PauseSeconds)}";

    private static TextTable Methods(Sample sample, int maxRows)
    {
        var table = new TextTable("METHOD", "SIDE", ">CALLS/S", ">P50", ">P99", "ERRORS");
        foreach (MethodLoad load in sample.Methods.Take(maxRows))
        {
            string errors = string.Join(", ", load.Errors.Select(error => $"{error.Value} {error.Key}"));
            table.Add(new Cell(load.Method, Color.Teal), load.Side, $"{load.Calls / sample.Seconds:0.#}", Units.Time(load.P50), Units.Time(load.P99),
                errors.Length == 0 ? "0" : new Cell(errors, Color.Red));
        }

        return table;
    }
}
