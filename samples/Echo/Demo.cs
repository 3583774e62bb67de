using System.ComponentModel;
using Bench;
using Binder;

namespace EchoSample;

/// <summary>What Echo does with no arguments: everything, with no driver and no root.</summary>
internal static class Demo
{
    private const int Iterations = 10_000;
    private const int NotAnExecutable = 8;

    public static void Run()
    {
        RunInOneProcess();
        try
        {
            if (OperatingSystem.IsLinux())
            {
                RunInThreeProcesses();
            }
        }
        catch (Win32Exception exception) when (exception.NativeErrorCode == NotAnExecutable)
        {
            Console.WriteLine("  Left out: this program runs under an emulator, and the kernel cannot start it again.");
        }
    }

    private static void RunInOneProcess()
    {
        const string address = "embedded:echo";
        Console.WriteLine($"A manager, a service and a client on the embedded driver ({address}):");
        using var manager = BinderEndpoint.OpenAsManager(address);
        using var server = BinderEndpoint.Open(address);
        server.Services.Add(EchoService.Name, new EchoService());
        server.Services.Add("bench.zero-copy", new ZeroCopyEcho());

        using var client = BinderEndpoint.Open(address);
        using IEcho echo = client.Services.Get<IEcho>(EchoService.Name);
        using EchoSpanClient zeroCopy = client.Services.Get<EchoSpanClient>("bench.zero-copy");
        EchoClient.Check(echo, Console.Out, withDescriptors: OperatingSystem.IsLinux());

        byte[] data = EchoClient.Pattern(4096);
        PrintTimings([.. EchoClient.Workloads(echo), ("echo4096, zero-copy", () => ZeroCopyEcho.Call(zeroCopy, data))]);
        Console.WriteLine("  Bytes are those of both sides. A plain echo allocates the two arrays that it hands over.");
    }

    private static void RunInThreeProcesses()
    {
        // An abstract name leaves no file behind.
        string name = $"@echo-{Guid.NewGuid():N}";
        Console.WriteLine($"\nThe same as separate processes, on a socket that only this user can use (unix:{name}):");
        using var manager = EchoProcess.Start("manager", "services", name);
        using var server = EchoProcess.Start("server", "services", name);
        using var client = BinderEndpoint.Open($"unix:{name}");
        using IEcho echo = client.Services.Get<IEcho>(EchoService.Name);
        Console.WriteLine($"  manager: pid {manager.Id}, service: pid {echo.AsBinder().GetDebugPid()}, client: pid {Environment.ProcessId}");
        EchoClient.Check(echo, Console.Out, withDescriptors: true);

        manager.Dispose();
        Console.WriteLine($"  the manager is killed, and calls go on: add(1, 2) = {echo.Add(1, 2)}");
        PrintTimings(EchoClient.Workloads(echo));
        Console.WriteLine("  Bytes are the client's.");
    }

    private static void PrintTimings(IEnumerable<(string Name, Action Call)> workloads)
    {
        Console.WriteLine($"\n  {"call",-20}{"p50 us",10}{"p99 us",10}{"bytes/call",12}");
        foreach ((string name, Action call) in workloads)
        {
            var timing = Timing.Measure(Iterations, call);
            Console.WriteLine($"  {name,-20}{timing.MedianMicroseconds,10:F1}{timing.P99Microseconds,10:F1}{timing.BytesPerCall,12}");
        }
    }
}
