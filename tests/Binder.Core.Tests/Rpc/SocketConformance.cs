namespace Binder.Tests;

public sealed class UnixConformance : SocketConformance
{
    protected override string NewAddress() => $"unix:@{UniqueName()}";
}

public sealed class TcpConformance : SocketConformance
{
    protected override bool CarriesDescriptors => false;

    protected override bool KnowsCaller => false;

    protected override string NewAddress() => "tcp:127.0.0.1:0";
}

/// <summary>On vsock's loopback, which the VM for the kernel tests has.</summary>
[Trait("Needs", "Kernel")]
public sealed class VsockConformance : SocketConformance
{
    public VsockConformance() => Assert.SkipWhen(
        string.IsNullOrEmpty(Environment.GetEnvironmentVariable("BINDER_TEST_DEVICES")), "Needs vsock's loopback: run tools/kernel-tests.");

    protected override bool CarriesDescriptors => false;

    protected override bool KnowsCaller => false;

    protected override string NewAddress() => "vsock:1:any";
}

/// <summary>With the service found by name, so that every connection comes in by a door.</summary>
public sealed class SocketManagerConformance : SocketConformance
{
    protected override string NewAddress() => $"unix:@{UniqueName()}";

    protected override Link Connect(LocalBinder service, BinderEndpointOptions server = null, BinderEndpointOptions client = null)
    {
        // It is killed before the test, as calls must not need it.
        using var manager = BinderEndpoint.OpenAsManager(NewAddress());
        server = Patient(server);
        server.OnWarning = server.OnWarning is { } warn ? warning => (warning.Kind == BinderWarningKind.ManagerLost ? null : warn)?.Invoke(warning) : null;
        (BinderEndpoint serving, BinderEndpoint calling) = (BinderEndpoint.Open(manager.Address, server), BinderEndpoint.Open(manager.Address, Patient(client)));
        serving.Services.Add("service", service);
        return Keep(new Link(calling.Services.Get("service"), serving, calling));
    }
}

/// <summary>The object-level suite over sockets. After each test, neither side may be left holding anything.</summary>
public abstract class SocketConformance : ObjectConformance, IDisposable
{
    private readonly List<Link> _links = [];

    protected SocketConformance() => Assert.SkipUnless(OperatingSystem.IsLinux(), "Sockets need Linux.");

    public void Dispose()
    {
        foreach (Link link in _links)
        {
            using (link.Server)
            {
                link.Client.Dispose();
                Eventually(() => link.Server.Sockets.Host.Sessions.Length == 0);
            }

            Eventually(() => link.Server.Sockets.Host.Pool.ThreadCount + link.Client.Sockets.Host.Pool.ThreadCount == 0);
        }

        GC.SuppressFinalize(this);
    }

    protected static BinderEndpointOptions Patient(BinderEndpointOptions options)
    {
        options ??= new BinderEndpointOptions();
        options.LookupTimeout = Patience;
        return options;
    }

    protected abstract string NewAddress();

    protected override Link Connect(LocalBinder service, BinderEndpointOptions server = null, BinderEndpointOptions client = null)
    {
        var serving = BinderEndpoint.Listen(NewAddress(), service, Patient(server));
        var calling = BinderEndpoint.Open(serving.Address, Patient(client));
        return Keep(new Link(calling.GetRootObject(), serving, calling));
    }

    protected Link Keep(Link link)
    {
        _links.Add(link);
        return link;
    }
}
