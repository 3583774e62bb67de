using System.Globalization;
using System.Runtime.InteropServices;
using Binder;
using EchoSample;

bool spins = args is [_, "rpc" or "services", _, .., "--spin"];
args = spins ? args[..^1] : args;
try
{
    var options = new BinderEndpointOptions { SpinTime = TimeSpan.FromMicroseconds(spins ? 200 : 0) };
    switch (args)
    {
        case []:
            Demo.Run();
            return 0;
        case ["manager", "kernel" or "services", _]:
            Serve(BinderEndpoint.OpenAsManager(Address()));
            return 0;
        case ["server", "kernel" or "services", _, ..] when Iterations() is not null:
            var server = BinderEndpoint.Open(Address(), options);
            server.Services.Add(EchoService.Name, new EchoService());
            Serve(server);
            return 0;
        case ["client", "kernel" or "services", _, ..] when Iterations() is { } iterations:
            using (var client = BinderEndpoint.Open(Address(), options))
            {
                EchoClient.Run(client.Services.Get<Bench.IEcho>(EchoService.Name), iterations);
            }

            return 0;
        case ["server", "rpc", _, ..] when Iterations() is not null:
            options.MaxRpcVersion = Setting("ECHO_RPC_VERSION") ?? options.MaxRpcVersion;
            options.MaxThreads = (Setting("ECHO_RPC_THREADS") ?? 1) - 1;
            Serve(BinderEndpoint.Listen(Address(), new EchoService(), options));
            return 0;
        case ["client", "rpc", _, ..] when Iterations() is { } iterations:
            options.MaxRpcVersion = Setting("ECHO_RPC_VERSION") ?? options.MaxRpcVersion;
            options.MaxIncomingConnections = Setting("ECHO_RPC_INCOMING") ?? 0;
            using (var client = BinderEndpoint.Open(Address(), options))
            {
                Bench.IEcho echo = client.GetRootObject<Bench.IEcho>();
                EchoClient.Run(echo, iterations, withDescriptors: Setting("ECHO_RPC_FDS") != 0 && CarriesDescriptors(echo.AsBinder()));
            }

            return 0;
        default:
            Console.Error.WriteLine("""
                usage: Echo                                                    a demonstration that needs no driver
                       Echo server|client kernel PATH [ITERATIONS]             by name, on a binder device
                       Echo server|client services PATH [ITERATIONS] [--spin]  by name, with the manager on a Unix socket
                       Echo server|client rpc PATH [ITERATIONS] [--spin]       as the root object of a Unix socket
                       Echo manager kernel|services PATH

                For rpc: ECHO_RPC_VERSION (2), ECHO_RPC_THREADS (1), ECHO_RPC_INCOMING (0) and ECHO_RPC_FDS (1).
                """);
            return 2;
    }
}
catch (Exception exception) when (exception is BinderException or CheckFailedException or ArgumentException)
{
    Console.Error.WriteLine($"FAILED: {exception.Message}");
    return 1;
}

string Address() => args[1] == "kernel" ? args[2] : $"unix:{args[2]}";

int? Iterations() => args switch
{
    [_, _, _] => 0,
    [_, _, _, string text] when int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int count) => count,
    _ => null,
};

static int? Setting(string name) =>
    int.TryParse(Environment.GetEnvironmentVariable(name), CultureInfo.InvariantCulture, out int value) ? value : null;

// Version 0 has none. The library refuses such a call without sending it, and a ping does no harm.
static bool CarriesDescriptors(IBinder service)
{
    const uint ping = 0x5F504E47;
    using var file = File.OpenHandle("/dev/null");
    using ParcelWriter data = service.CreateParcel();
    data.WriteFileDescriptor(file);
    BinderStatus status = service.TryTransact(ping, data, out ParcelReader reply);
    reply.Dispose();
    return status != BinderStatus.FdsNotAllowed;
}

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
