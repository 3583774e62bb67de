namespace Binder.Rpc;

// A client starts with one connection, and joins more to the session only as it needs them.
internal sealed partial class RpcSession
{
    private const int RedialMilliseconds = 1000;
    private static readonly TimeSpan s_spareDialTime = TimeSpan.FromMilliseconds(100);

    private readonly Lock _firstIncoming = new();
    private volatile bool _hasIncoming;
    private long _redialAfter;
    private int _dialing;
    private int _callbacksInService;

    /// <summary>How many calls the server takes at once from one session.</summary>
    public int OutgoingLimit { get; set; } = 1;

    private bool CanDial => _dialer is { CanRedial: true } && !_hasEnded && Environment.TickCount64 >= _redialAfter;

    private bool CanDialOutgoing => _outgoing + _dialing < OutgoingLimit && CanDial;

    /// <summary>Keeps one incoming connection more than is in use, as the server has no way to ask for another.</summary>
    public void BeginCallback()
    {
        if (_dialer is null)
        {
            return;
        }

        lock (_gate)
        {
            int incoming = _connections.Count - _outgoing;
            if (++_callbacksInService < incoming || incoming >= Host.Runtime.Options.MaxIncomingConnections || !CanDial)
            {
                return;
            }
        }

        Join(isOutgoing: false, new CallDeadline(s_spareDialTime))?.Release();
    }

    public void EndCallback()
    {
        if (_dialer is not null)
        {
            lock (_gate)
            {
                _callbacksInService--;
            }
        }
    }

    /// <summary>Before the server is first sent an object, gives it a connection to call that on.</summary>
    private CallResult OpenFirstIncoming(in CallDeadline deadline)
    {
        if (_hasIncoming || _dialer is not { CanRedial: true } || Host.Runtime.Options.MaxIncomingConnections == 0)
        {
            return default;
        }

        CallDeadline limit = deadline.HasTimeout ? deadline : new CallDeadline(Host.Runtime.Options.LookupTimeout, deadline.Token);
        if (_firstIncoming.TryEnter(limit.RemainingMilliseconds))
        {
            try
            {
                if (!_hasIncoming && CanDial && Join(isOutgoing: false, in limit) is { } connection)
                {
                    // If this gives up, the pool goes on waiting. If it fails, callbacks can still nest.
                    _hasIncoming = connection.AwaitInit(in limit) != BinderStatus.DeadObject;
                    connection.Release();
                }
            }
            finally
            {
                _firstIncoming.Exit();
            }
        }

        return deadline.Status is not BinderStatus.Ok and var late ? new CallResult(late, "it was never sent, as the server did not accept a connection for callbacks") : default;
    }

    /// <summary>The caller has counted this in <see cref="_dialing"/>.</summary>
    private void DialOutgoing(in CallDeadline deadline)
    {
        RpcConnection? connection = Join(isOutgoing: true, in deadline);
        lock (_gate)
        {
            _dialing--;
        }

        if (connection is not null)
        {
            // A join gets no answer, so a harmless call finds out whether it was accepted before a real one is risked.
            ParcelBuffer empty = ParcelBuffer.Rent(ParcelFormat.Rpc);
            connection.Call(null, (uint)SessionCall.GetMaxThreads, empty, oneWay: false, in deadline, out ParcelReader reply);
            reply.Dispose();
            empty.Return();
            connection.Release();
        }
    }

    /// <summary>A new connection, owned by this thread; null if there is none to be had, which the session survives.</summary>
    private RpcConnection? Join(bool isOutgoing, in CallDeadline deadline)
    {
        int socket;
        try
        {
            socket = _dialer!.Dial(in deadline);
        }
        catch (Exception)
        {
            // AllowUser may throw as well.
            return GiveUpDialing();
        }

        SocketOptions.Prepare(socket, SocketOptions.FamilyOf(socket) ?? 0);
        if (_dialer.PeerOf(socket).Uid != Peer.Uid)
        {
            // Another user has the address by now, and must not learn the session's id.
            Posix.Close(socket);
            return GiveUpDialing();
        }

        var connection = new RpcConnection(this, socket, isOutgoing, Peer) { IsProvisional = true };
        if (!TryAdd(connection))
        {
            return GiveUpDialing();
        }

        connection.Introduce(Version);
        return connection;
    }

    private RpcConnection? GiveUpDialing()
    {
        lock (_gate)
        {
            _redialAfter = Environment.TickCount64 + RedialMilliseconds;
            return null;
        }
    }
}
