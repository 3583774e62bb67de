using System.Runtime.InteropServices;
using Binder.Rpc;
using Binder.SocketManager;

namespace Binder;

/// <summary>What a <see cref="BinderEndpoint"/> is on a socket: the client of its address, or the server.</summary>
internal sealed class SocketEndpoint : IDisposable
{
    private static readonly TimeSpan s_lastRepliesTime = TimeSpan.FromSeconds(1);

    private readonly Lock _lock = new();
    private readonly RpcAddress? _address;
    private Dialer? _dialer;
    private Listener? _listener;
    private RpcServer? _server;
    private ServiceManager? _services;
    private SocketDirectory? _directory;

    /// <summary>Kept, since libbinder ends a session in which no object is held.</summary>
    private RpcProxy? _root;

    private SocketEndpoint(RpcAddress? address, BinderEndpointOptions? options, SocketCalls? calls)
    {
        _address = address;
        Host = new RpcHost(new BinderRuntime(address?.Text ?? "a connected socket", options), calls);
        _dialer = address is null ? null : new AddressDialer(address, Host.Runtime.Options);
    }

    public RpcHost Host { get; }

    public string Address => _listener?.Address.Text ?? Host.Runtime.Address;

    public ServiceManager Services
    {
        get
        {
            if (_address is not { IsUnix: true })
            {
                throw NoManagerHere();
            }

            lock (_lock)
            {
                _directory ??= new SocketDirectory(Host);
                return _services ??= new ServiceManager(Host.Runtime, ConnectToManager, hasServingThreads: () => Host.Runtime.Options.MaxIncomingConnections != 0);
            }
        }
    }

    public static SocketEndpoint Open(string address, BinderEndpointOptions? options, SocketCalls? calls = null) => new(RpcAddress.Parse(address), options, calls);

    public static SocketEndpoint Listen(string address, LocalBinder root, BinderEndpointOptions? options, SocketCalls? calls = null) =>
        Open(address, options, calls).Listen(_ => root);

    public static SocketEndpoint OpenAsManager(string address, ServiceManagerOptions? manager, BinderEndpointOptions? options)
    {
        SocketEndpoint endpoint = Open(address, options);
        return endpoint._address!.IsUnix ? endpoint.Listen(runtime => new SocketManagerStub(runtime, manager)) : throw endpoint.NoManagerHere();
    }

    public static SocketEndpoint OpenSocket(SafeHandle socket, BinderEndpointOptions? options, SocketCalls? calls = null)
    {
        ArgumentNullException.ThrowIfNull(socket);
        return new SocketEndpoint(null, options, calls) { _dialer = new ConnectedDialer(SocketOptions.Copy(socket)) };
    }

    public static SocketEndpoint ServeSocket(SafeHandle socket, LocalBinder root, BinderEndpointOptions? options, SocketCalls? calls = null)
    {
        ArgumentNullException.ThrowIfNull(socket);
        var endpoint = new SocketEndpoint(null, options, calls);
        int copy = SocketOptions.Copy(socket);
        endpoint._server = new RpcServer(endpoint.Host, root);
        endpoint._server.Adopt(copy, SocketOptions.FamilyOf(copy) ?? 0, SocketOptions.PeerOf(copy));
        return endpoint;
    }

    /// <summary>A reference for the caller to own; null while nobody listens. A session that has ended is replaced.</summary>
    public IBinder? TryGetRoot(in CallDeadline deadline)
    {
        if (_server is not null)
        {
            return _server.Root;
        }

        lock (_lock)
        {
            if (_root is not null && _root.Session.IsAlive())
            {
                return _root.Copy();
            }
        }

        // Threads that race each connect, so that none waits past its own deadline, and the first to finish wins.
        if (TryConnect(in deadline) is not { } made)
        {
            return null;
        }

        lock (_lock)
        {
            if (_root is { Session.HasEnded: false })
            {
                made.Session.Dispose();
                made.Dispose();
            }
            else
            {
                _root?.Dispose();
                _root = made;
            }

            return _root.Copy();
        }
    }

    public void Dispose()
    {
        BinderRuntime runtime = Host.Runtime;
        runtime.Stop();
        _listener?.Dispose();
        _server?.Close();
        _dialer?.Dispose();
        lock (_lock)
        {
            _directory?.Dispose();
        }

        // The last replies of a graceful stop may be larger than their sockets take at once.
        var replies = new CallDeadline(runtime.IsDraining ? s_lastRepliesTime : TimeSpan.Zero);
        while (replies.Status == BinderStatus.Ok && Array.Exists(Host.Sessions, static session => session.HasUnsentBytes))
        {
            Thread.Sleep(1);
        }

        Host.Dispose();

        // A caller that has drained has waited for handlers already, and a handler must not wait for itself.
        var handlers = new CallDeadline(runtime.IsDraining || CallFrame.IsServing ? TimeSpan.Zero : runtime.Options.ShutdownTimeout);
        while (runtime.CallsInFlight != 0 && handlers.Status == BinderStatus.Ok)
        {
            Thread.Sleep(1);
        }
    }

    private SocketEndpoint Listen(Func<BinderRuntime, LocalBinder> makeRoot)
    {
        try
        {
            _listener = Listener.Open(Host, _address!, makeRoot(Host.Runtime));
            _server = _listener.Server;
            return this;
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    private RpcProxy? TryConnect(in CallDeadline deadline)
    {
        try
        {
            return RpcClient.Connect(Host, _dialer!, in deadline);
        }
        catch (BinderException exception) when (exception.Status == BinderStatus.NameNotFound)
        {
            return null;
        }
    }

    private SocketManagerConnection? ConnectToManager(CallDeadline deadline) =>
        (_server?.Root ?? (IBinder?)TryConnect(in deadline)) is { } root ? SocketManagerConnection.Open(root, _directory!, deadline) : null;

    private BinderException NoManagerHere() => new(BinderStatus.InvalidOperation,
        $"There is no service manager on {UntrustedText.Escape(Address)}: it passes file descriptors, so it needs a unix: address. " +
        "Here, serve one object with BinderEndpoint.Listen and reach it with GetRootObject.");
}
