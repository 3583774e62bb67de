using System.CommandLine;
using Bench;

namespace Binder.Benchmarks;

internal static class AllocationsCommand
{
    public static Command Create()
    {
        var isAsync = new Option<bool>("--async") { Description = "Await each call." };
        return new Command("allocations", "Counts what every thread of the client and of the server allocates over many calls of 'add'.")
        {
            Options.Address, Options.Name, Options.Calls, isAsync,
        }.Does(given =>
        {
            string address = given.GetRequiredValue(Options.Address);

            // Starting a thread allocates, and a pool may grow at any moment, so each is held to its first thread.
            var options = new BinderEndpointOptions { MaxThreads = 0, MaxCallerThreads = 1, LookupTimeout = Child.LookupTimeout };
            ThreadPool.SetMinThreads(1, 1);
            ThreadPool.SetMaxThreads(1, 1);
            using BinderEndpoint? server = EchoEndpoints.IsInProcess(address)
                ? EchoEndpoints.Serve(address, EchoEndpoints.NewService(borrows: false), options: options)
                : null;
            using var client = BinderEndpoint.Open(address, options);
            using IBinder service = EchoEndpoints.Find(client, given.GetValue(Options.Name));

            // Waiting for a task allocates, so this thread is left to do that before the counting starts.
            Task.Run(() => CountAsync(service, given.GetValue(Options.Calls), given.GetValue(isAsync))).GetAwaiter().GetResult();
        });
    }

    private static async Task CountAsync(IBinder service, int calls, bool isAsync)
    {
        IEcho echo = service.As<IEcho>();
        using IProbe server = EchoEndpoints.ProbeOf(service);
        var client = new Probe();
        (long ClientBytes, long ServerBytes, int Collections) before = default, after = default;

        // The first pass starts the threads and fills the pools.
        foreach (int count in (int[])[Math.Max(calls / 50, 100), calls])
        {
            before = Read();
            for (int i = 0; i < count; i++)
            {
                BenchmarkException.Require((isAsync ? await echo.AddAsync(i, 1) : echo.Add(i, 1)) == i + 1, "The service gave a wrong answer.");
            }

            after = Read();
        }

        Figures.Print(isAsync ? "async" : "sync", ("calls", calls), ("client_bytes", after.ClientBytes - before.ClientBytes),
            ("server_bytes", after.ServerBytes - before.ServerBytes), ("collections", after.Collections - before.Collections));

        (long, long, int) Read() => (client.AllocatedBytes(), server.AllocatedBytes(), client.Collections() + server.Collections());
    }
}
