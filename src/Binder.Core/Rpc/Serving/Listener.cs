namespace Binder.Rpc;

/// <summary>A listening socket, and the rule for who gets in.</summary>
internal sealed class Listener : ParkedSocket, IDisposable
{
    private const int Backlog = 4096;
    private const int RetryMilliseconds = 100;

    private readonly Lock _lock = new();
    private readonly RpcHost _host;
    private readonly SocketFile? _file;
    private readonly uint _owner = Posix.GetEffectiveUid();
    private Timer? _retry;
    private bool _isClosed;

    private Listener(int socket, RpcServer server, RpcAddress address, SocketFile? file)
        : base(socket) => (Server, _host, Address, _file) = (server, server.Host, address, file);

    public RpcServer Server { get; }

    /// <summary>With the real port, if any port was asked for.</summary>
    public RpcAddress Address { get; }

    public static Listener Open(RpcHost host, RpcAddress address, LocalBinder root)
    {
        BinderEndpointOptions options = host.Runtime.Options;
        if (address.IsRemoteTcp && !options.AllowRemoteTcp)
        {
            throw new BinderException(BinderStatus.PermissionDenied, $"Cannot listen on {address}: TCP has no authentication, so anyone " +
                "who can reach it could make calls. Listen on a loopback address, or set AllowRemoteTcp.");
        }

        host.Pool.Start();
        int socket = Posix.Socket(address.Family, Posix.Stream | Posix.NonBlocking | Posix.CloseOnExec, 0);
        if (socket < 0)
        {
            throw PosixError.ToException(Posix.LastError, $"Cannot listen on {address}");
        }

        SocketFile? file;
        try
        {
            file = Listen(socket, address, forEveryone: options.AllowUser is not null);
        }
        catch
        {
            Posix.Close(socket);
            throw;
        }

        var listener = new Listener(socket, new RpcServer(host, root), address.WithPortOf(socket), file);
        listener.Arm();
        return listener;
    }

    public override void OnReady(Worker worker, Readiness ready)
    {
        int socket, error;
        lock (_lock)
        {
            if (_isClosed)
            {
                return;
            }

            socket = Posix.Accept(Socket, 0, 0, Posix.CloseOnExec);
            error = socket < 0 ? Posix.LastError : 0;
        }

        if (error is 0 or PosixError.TryAgain or PosixError.Interrupted or PosixError.ConnectionAborted)
        {
            Admit(socket);
            Arm();
        }
        else
        {
            // The connection stays queued, so arming again at once would spin.
            ArmLater();
            _host.WarnOfPeer(PosixError.ToException(error, $"Cannot accept a connection on {Address} for now").Message);
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            if (_isClosed)
            {
                return;
            }

            _isClosed = true;
            _retry?.Dispose();
            _file?.Remove();
            _host.Pool.Forget(this);

            // A child that is being started holds a copy for a moment, which must not keep the address alive.
            Posix.ShutDown(Socket);
            Posix.Close(Socket);
        }

        Server.Close();
    }

    private static SocketFile? Listen(int socket, RpcAddress address, bool forEveryone)
    {
        if (address.Path is not null)
        {
            return SocketFile.Listen(socket, address, forEveryone, Backlog);
        }

        SocketOptions.ReuseAddress(socket);
        return Posix.Bind(socket, address.Native) == 0 && Posix.Listen(socket, Backlog) == 0
            ? null
            : throw PosixError.ToException(Posix.LastError, $"Cannot listen on {address}");
    }

    private void Admit(int socket)
    {
        if (socket < 0)
        {
            return;
        }

        CallerIdentity peer = Address.IsUnix ? SocketOptions.PeerOf(socket) : default;
        if (!Address.IsUnix || (peer.Uid is { } user && IsAllowed(user)))
        {
            Server.Adopt(socket, Address.Family, peer);
            return;
        }

        Posix.Close(socket);
        _host.WarnOfPeer($"A connection from {peer} was refused: {Address} is not open to that user. See AllowUser.");
    }

    private bool IsAllowed(uint user)
    {
        bool isAllowed = user == _owner;
        if (!isAllowed && _host.Runtime.Options.AllowUser is { } allow)
        {
            _host.Runtime.RunCallback(uid => isAllowed = allow(uid), user);
        }

        return isAllowed;
    }

    private void Arm()
    {
        lock (_lock)
        {
            if (!_isClosed && !_host.Pool.Arm(this, Readiness.Readable))
            {
                ArmLater();
            }
        }
    }

    private void ArmLater()
    {
        lock (_lock)
        {
            if (!_isClosed)
            {
                (_retry ??= RpcHost.NewTimer(static listener => ((Listener)listener!).Arm(), this)).Change(RetryMilliseconds, Timeout.Infinite);
            }
        }
    }
}
