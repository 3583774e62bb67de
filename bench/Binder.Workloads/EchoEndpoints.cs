namespace Binder.Benchmarks;

/// <summary>Serves and finds the echo service: by name on a device or where a name is given, and otherwise as a socket's root object.</summary>
public static class EchoEndpoints
{
    public const string DefaultName = "bench.echo";

    public static bool IsInProcess(string address) => address.StartsWith("embedded:", StringComparison.Ordinal);

    public static bool IsSocket(string address) => address.Split(':')[0] is "unix" or "tcp" or "vsock";

    public static string NewUnixAddress() => $"unix:@binder-bench-{Guid.NewGuid():N}";

    public static bool HasManager(string device)
    {
        using var process = ProcessState.Open(device);
        using IBinder? manager = process.GetContextObject();
        return manager is not null;
    }

    public static LocalBinder NewService(bool borrows, TimeSpan blockFor = default)
    {
        var probe = new Probe();
        return borrows ? new BorrowingEcho(probe) { BinderExtension = probe } : new CopyingEcho(probe, blockFor) { BinderExtension = probe };
    }

    public static BinderEndpoint Serve(string address, LocalBinder service, string? name = null, BinderEndpointOptions? options = null)
    {
        if (name is null && IsSocket(address))
        {
            return BinderEndpoint.Listen(address, service, options);
        }

        var endpoint = BinderEndpoint.Open(address, options);
        endpoint.Services.Add(name ?? DefaultName, service);
        return endpoint;
    }

    public static IBinder Find(BinderEndpoint endpoint, string? name = null) =>
        name is null && IsSocket(endpoint.Address) ? endpoint.GetRootObject() : endpoint.Services.Get(name ?? DefaultName);

    public static Bench.IProbe ProbeOf(IBinder service) => service.GetExtension()?.As<Bench.IProbe>()
        ?? throw new BenchmarkException("This benchmark needs a server that was started with 'binder-latency serve'.");
}
