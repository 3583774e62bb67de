using System.Text.Json.Nodes;
using Binder.Cli.Terminal;
using Spectre.Console;

namespace Binder.Cli.Services;

using Command = System.CommandLine.Command;

/// <summary>It polls, since no manager announces a name that the listener does not know already.</summary>
internal static class WatchCommand
{
    private static readonly TimeSpan s_interval = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan s_managerWait = TimeSpan.FromSeconds(1);

    public static Command Create() => new Command("watch",
        "Shows the services, and then each that comes or goes, until interrupted or for --timeout.\nExample: binderctl watch --json").Runs(Run);

    private static int Run(Invocation invocation)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(invocation.CatchSignals());
        BinderEndpoint endpoint = invocation.Open((address, _) => BinderEndpoint.Open(address, new BinderEndpointOptions { LookupTimeout = s_managerWait }));
        stop.CancelAfter(invocation.GivenTimeout ?? Timeout.InfiniteTimeSpan);
        (string Name, int? Pid)[] known = [];
        bool hadManager = false, hasWarned = false;
        do
        {
            (string Name, int? Pid)[] present;
            try
            {
                present = ListCommand.Registered(endpoint.Services);
                (hadManager, hasWarned) = (true, false);
            }
            catch (BinderException exception) when (invocation.IsRootOnly(exception))
            {
                throw invocation.NoManager();
            }
            catch (BinderException exception) when (exception.Status is BinderStatus.NoInit or BinderStatus.TimedOut)
            {
                if (!hasWarned)
                {
                    Output.Error($"Waiting for a service manager to answer on {invocation.Address}.");
                }

                (present, hasWarned) = (exception.Status == BinderStatus.NoInit ? [] : known, true);
            }

            Show(invocation, "removed", Color.Red, known.Except(present));
            Show(invocation, "added", Color.Green, present.Except(known));
            known = present;
        }
        while (!stop.Token.WaitHandle.WaitOne(s_interval));
        return hadManager ? ExitCode.Success : ExitCode.Failure;
    }

    private static void Show(Invocation invocation, string change, Color colour, IEnumerable<(string Name, int? Pid)> services)
    {
        foreach ((string name, int? pid) in services)
        {
            DateTimeOffset now = DateTimeOffset.Now;
            string text = $"{now:HH:mm:ss.fff} {change,-7} {name}{(pid is null ? "" : $" (pid {pid})")}";
            if (Output.IsRich && !invocation.WantsJson)
            {
                Output.Screen.Write(new Text(SafeText.Line(text) + "\n", new Style(colour)));
            }
            else
            {
                invocation.Report(new JsonObject { ["time"] = $"{now.UtcDateTime:O}", ["event"] = change, ["name"] = name, ["pid"] = pid }, text);
            }
        }
    }
}
