using System.Globalization;
using System.Runtime.InteropServices;
using Binder;
using EchoSample;

try
{
    switch (args)
    {
        case []:
            Demo.Run();
            return 0;
        case ["manager", "kernel", string device]:
            Serve(BinderEndpoint.OpenAsManager(device));
            return 0;
        case ["server", "kernel", string device, ..] when Iterations() is not null:
            var server = BinderEndpoint.Open(device);
            server.Services.Add(EchoService.Name, new EchoService());
            Serve(server);
            return 0;
        case ["client", "kernel", string device, ..] when Iterations() is { } iterations:
            using (var client = BinderEndpoint.Open(device))
            {
                EchoClient.Run(client.Services.Get<Bench.IEcho>(EchoService.Name), iterations);
            }

            return 0;
        default:
            Console.Error.WriteLine("""
                usage: Echo                                          a demonstration that needs no driver
                       Echo server|client kernel PATH [ITERATIONS]
                       Echo manager kernel PATH
                """);
            return 2;
    }
}
catch (Exception exception) when (exception is BinderException or CheckFailedException)
{
    Console.Error.WriteLine($"FAILED: {exception.Message}");
    return 1;
}

int? Iterations() => args switch
{
    [_, _, _] => 0,
    [_, _, _, string text] when int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int count) => count,
    _ => null,
};

static void Serve(BinderEndpoint endpoint)
{
    using (endpoint)
    {
        using var stopping = new CancellationTokenSource();
        using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
        using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
        Console.WriteLine("ready");
        endpoint.RunAsync(stopping.Token).GetAwaiter().GetResult();

        void Stop(PosixSignalContext signal)
        {
            signal.Cancel = true;
            stopping.Cancel();
        }
    }
}
