using System.Diagnostics;
using System.Text.Json.Nodes;
using Binder.Cli.Terminal;

namespace Binder.Cli.Services;

using Command = System.CommandLine.Command;

/// <summary><c>check</c>, <c>ping</c> and <c>wait</c>.</summary>
internal static class ProbeCommands
{
    public static Command Check() => new Command("check", "Tells whether a service is registered, and exits with 1 if not.\nExample: binderctl check sample.store")
    {
        Invocation.NameArgument,
    }.Runs(Check);

    public static Command Ping() => new Command("ping", "Makes an empty call, and shows how long it took.\nExample: binderctl ping sample.store")
    {
        Invocation.NameArgument,
    }.Runs(Ping);

    public static Command Wait() => new Command("wait",
        "Waits for the manager and a service, for ever or for --timeout.\nExample: binderctl wait sample.store --timeout 30")
    {
        Invocation.NameArgument,
    }.Runs(Wait);

    private static int Check(Invocation invocation)
    {
        string name = invocation.Name;
        using IBinder? service = invocation.Check(name);
        return Report(invocation, service is not null);
    }

    private static int Ping(Invocation invocation)
    {
        string name = invocation.Name;
        using IBinder service = invocation.Find(name);

        // The first call also pays for this program's start.
        Time(service);
        double seconds = Time(service);
        return invocation.Report(new JsonObject { ["name"] = name, ["microseconds"] = Units.Microseconds(seconds) }, $"{name}: answered in {Units.Time(seconds)}");

        static double Time(IBinder service)
        {
            using ParcelWriter data = service.CreateParcel();
            long start = Stopwatch.GetTimestamp();
            service.Transact(MetaCodes.Ping, data).Dispose();
            return Units.Seconds(Stopwatch.GetTimestamp() - start);
        }
    }

    private static int Wait(Invocation invocation)
    {
        string name = invocation.Name;
        invocation.DefaultTimeout = Timeout.InfiniteTimeSpan;
        try
        {
            (name == Invocation.RootName ? invocation.Endpoint.GetRootObject() : invocation.Endpoint.Services.Get(name)).Dispose();
            return Report(invocation, isFound: true);
        }
        catch (BinderException exception) when (invocation.IsRootOnly(exception))
        {
            throw invocation.NoManager();
        }
    }

    private static int Report(Invocation invocation, bool isFound)
    {
        invocation.Report(new JsonObject { ["name"] = invocation.Name, ["found"] = isFound }, $"{invocation.Name}: {(isFound ? "found" : "not found")}");
        return isFound ? ExitCode.Success : ExitCode.Failure;
    }
}
