using System.Text.Json.Nodes;
using Binder.Cli.Terminal;
using Spectre.Console;

namespace Binder.Cli.Services;

using Command = System.CommandLine.Command;

internal static class ListCommand
{
    private const int MaxProbesAtOnce = 64;

    public static Command Create() => new Command("list",
        "Lists the services, with their interfaces and processes. Each gets 2 s to answer, or --timeout.\nExample: binderctl list --json").Runs(Run);

    /// <summary>The names, with their pids from managers that tell them. It takes no reference, so lazy services may still exit.</summary>
    public static (string Name, int? Pid)[] Registered(ServiceManager manager)
    {
        try
        {
            return [.. manager.GetDebugInfo().Select(service => (service.Name, (int?)service.Pid)).OrderBy(service => service.Name, StringComparer.Ordinal)];
        }
        catch (BinderException refusal) when (refusal.Status is not (BinderStatus.NoInit or BinderStatus.TimedOut))
        {
            return [.. manager.List().Select(name => (name, (int?)null))];
        }
    }

    private static int Run(Invocation invocation)
    {
        invocation.DefaultTimeout = TimeSpan.FromSeconds(2);
        Row[] rows;
        try
        {
            rows = ProbeAll(invocation.Endpoint.Services);
        }
        catch (BinderException exception) when (invocation.IsRootOnly(exception))
        {
            IBinder root = invocation.Find(Invocation.RootName);
            rows = [Probe(Invocation.RootName, null, () => root)];
        }

        if (invocation.WantsJson)
        {
            Output.Line(Json.Format(Json.ArrayOf(rows.Select(row =>
                new JsonObject { ["name"] = row.Name, ["interface"] = row.Interface, ["pid"] = row.Pid, ["status"] = row.Status.ToString() }))));
            return ExitCode.Success;
        }

        var table = new TextTable("NAME", ">PID", "INTERFACE");
        foreach (Row row in rows)
        {
            table.Add(new Cell(row.Name, Color.Teal), $"{(object?)row.Pid ?? "-"}", row.Status switch
            {
                BinderStatus.Ok => row.Interface is "" or null ? "-" : row.Interface,
                BinderStatus.TimedOut => new Cell("(not answering)", Color.Red),
                _ => new Cell($"({row.Status})", Color.Red),
            });
        }

        table.Print();
        return ExitCode.Success;
    }

    // On threads of their own: the pool would add one only slowly for each that a stuck service blocks.
    private static Row[] ProbeAll(ServiceManager manager)
    {
        (string Name, int? Pid)[] services = Registered(manager);
        var rows = new Row[services.Length];
        int last = -1;
        Task.WaitAll(services.Take(MaxProbesAtOnce).Select(_ => Task.Factory.StartNew(() =>
        {
            while (Interlocked.Increment(ref last) is var index && index < services.Length)
            {
                (string name, int? pid) = services[index];
                rows[index] = Probe(name, pid, () => manager.Check(name));
            }
        }, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default)));
        return rows;
    }

    private static Row Probe(string name, int? pid, Func<IBinder?> find)
    {
        try
        {
            using IBinder? service = find();
            return service is null
                ? new Row(name, pid, null, BinderStatus.NameNotFound)
                : new Row(name, Interface: service.GetInterfaceDescriptor(), Pid: pid ?? OwnPid(service), Status: BinderStatus.Ok);
        }
        catch (BinderException exception)
        {
            return new Row(name, pid, null, exception.Status == BinderStatus.Ok ? BinderStatus.PermissionDenied : exception.Status);
        }
    }

    private static int? OwnPid(IBinder service)
    {
        try
        {
            return service.GetDebugPid();
        }
        catch (BinderException)
        {
            return null;
        }
    }

    private sealed record Row(string Name, int? Pid, string? Interface, BinderStatus Status);
}
