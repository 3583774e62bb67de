namespace Binder.Rpc;

/// <summary>Makes the connections of one client session.</summary>
internal abstract class Dialer : IDisposable
{
    /// <summary>The server, for messages.</summary>
    public abstract string Name { get; }

    /// <summary>Whether there can be a connection after the first.</summary>
    public virtual bool CanRedial => true;

    /// <summary>A connected stream socket, which the caller owns.</summary>
    /// <exception cref="BinderException">There is none to be had before the deadline.</exception>
    public abstract int Dial(in CallDeadline deadline);

    /// <summary>Who is at the other end of a socket from <see cref="Dial"/>.</summary>
    public virtual CallerIdentity PeerOf(int socket) => SocketOptions.PeerOf(socket);

    /// <summary>Called when the session ends.</summary>
    public virtual void Dispose()
    {
    }
}

/// <summary>Connects to a listening socket.</summary>
internal sealed class AddressDialer(RpcAddress address, BinderEndpointOptions options) : Dialer
{
    private const int CancellationCheckMilliseconds = 50;

    public override string Name => address.ToString();

    public override int Dial(in CallDeadline deadline)
    {
        int socket = Posix.Socket(address.Family, Posix.Stream | Posix.NonBlocking | Posix.CloseOnExec, 0);
        int error = socket < 0 ? Posix.LastError : Connect(socket, in deadline);
        try
        {
            if (error != 0)
            {
                throw PosixError.ToException(error, $"Cannot connect to {address}", error switch
                {
                    PosixError.NoEntry or PosixError.ConnectionRefused or PosixError.ConnectionReset => "Start its server, or check the address.",
                    PosixError.AccessDenied => "A socket is for its owner alone, unless the server sets AllowUser.",
                    _ => null,
                });
            }

            CheckOwnerOfAbstractName(socket);
            return socket;
        }
        catch when (socket >= 0)
        {
            Posix.Close(socket);
            throw;
        }
    }

    private int Connect(int socket, in CallDeadline deadline)
    {
        int error = Posix.Connect(socket, address.Native) == 0 ? 0 : Posix.LastError;
        while (error is PosixError.TryAgain or PosixError.InProgress)
        {
            if (deadline.Status != BinderStatus.Ok)
            {
                return -(int)deadline.Status;
            }

            if (error == PosixError.TryAgain)
            {
                // A Unix listener's queue is full, and there is nothing to poll for that.
                Thread.Sleep(1);
                error = Posix.Connect(socket, address.Native) == 0 ? 0 : Posix.LastError;
            }
            else if (SocketCalls.Real.Wait(socket, Readiness.Writable, -1, (int)Math.Min((uint)deadline.RemainingMilliseconds, CancellationCheckMilliseconds)) > 0)
            {
                error = SocketOptions.PendingError(socket);
            }
        }

        return error;
    }

    /// <summary>No file mode guards an abstract name: any user can take it first.</summary>
    private void CheckOwnerOfAbstractName(int socket)
    {
        if (address is { IsUnix: true, Path: null } && PeerOf(socket).Uid is { } owner
            && owner != 0 && owner != Posix.GetEffectiveUid() && options.AllowUser?.Invoke(owner) != true)
        {
            throw new BinderException(BinderStatus.PermissionDenied, $"{address} is served by uid {owner}, and any user can take an " +
                "abstract name. To trust that user, set AllowUser.");
        }
    }
}

/// <summary>Gives out the one socket that the user connected.</summary>
internal sealed class ConnectedDialer(int socket) : Dialer
{
    private int _socket = socket;

    public override string Name => "the connected socket";

    public override bool CanRedial => false;

    public override int Dial(in CallDeadline deadline) => Interlocked.Exchange(ref _socket, -1) is >= 0 and var unused
        ? unused
        : throw new DeadObjectException("The session on the connected socket has ended. Connect another socket, and open a new endpoint.");

    public override void Dispose()
    {
        if (Interlocked.Exchange(ref _socket, -1) is >= 0 and var unused)
        {
            Posix.Close(unused);
        }

        base.Dispose();
    }
}
