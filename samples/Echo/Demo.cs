using Bench;
using Binder;

namespace EchoSample;

/// <summary>What Echo does with no arguments: everything, with no driver and no root.</summary>
internal static class Demo
{
    private const int Iterations = 10_000;

    public static void Run()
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
