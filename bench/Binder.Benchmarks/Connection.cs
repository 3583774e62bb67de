namespace Binder.Benchmarks;

/// <summary>A client and its own zero-copy echo server, which is another process unless the driver is the embedded one.</summary>
public sealed class Connection : IDisposable
{
    public const string ServeArgument = "serve";

    private readonly Stack<IDisposable> _owned = new();

    public Connection(string address)
    {
        string name = $"bench.echo{Guid.NewGuid():N}";
        string served = address;
        if (EchoEndpoints.IsInProcess(address))
        {
            Own(Serve(address, name));
        }
        else
        {
            served = Own(new Child(CommandLine.Self.With(ServeArgument, address, name))).AwaitReady();
        }

        Service = EchoEndpoints.Find(Own(BinderEndpoint.Open(served)), EchoEndpoints.IsSocket(address) ? null : name);
    }

    public static IReadOnlyList<string> Addresses { get; set; } =
        OperatingSystem.IsLinux() ? ["embedded:bench", "unix:@binder-bench", "tcp:127.0.0.1:0"] : ["embedded:bench"];

    public IBinder Service { get; }

    /// <summary>On a device with no manager, the server is the manager too.</summary>
    public static BinderEndpoint Serve(string address, string name)
    {
        LocalBinder service = EchoEndpoints.NewService(borrows: true);
        if (EchoEndpoints.IsSocket(address))
        {
            return EchoEndpoints.Serve(address, service);
        }

        BinderEndpoint endpoint = EchoEndpoints.IsInProcess(address) || EchoEndpoints.HasManager(address)
            ? BinderEndpoint.Open(address)
            : BinderEndpoint.OpenAsManager(address);
        endpoint.Services.Add(name, service);
        return endpoint;
    }

    public void Dispose()
    {
        while (_owned.TryPop(out IDisposable? last))
        {
            last.Dispose();
        }
    }

    private T Own<T>(T item)
        where T : IDisposable
    {
        _owned.Push(item);
        return item;
    }
}
