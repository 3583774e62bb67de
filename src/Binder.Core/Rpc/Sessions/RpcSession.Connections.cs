namespace Binder.Rpc;

// A connection carries one call at a time, so one thread at a time owns it: a caller, or a worker that the pool woke for it.
internal sealed partial class RpcSession
{
    private static readonly CallResult s_queueFull = new(BinderStatus.WouldBlock,
        "the peer's queue of one-way calls is full. Send fewer, or try again when it has caught up");

    private static readonly CallResult s_noConnection = new(BinderStatus.WouldBlock,
        "the client has no incoming connection, so it can only be called back from inside one of its own calls. It needs " +
        "MaxIncomingConnections above zero (setMaxIncomingThreads in libbinder), and an address to connect to");

    private readonly List<RpcConnection> _connections = [];

    /// <summary>One-way calls keep to one connection, so they arrive in order, and when they back up they hold up no other call.</summary>
    private RpcConnection? _oneWayConnection;
    private int _outgoing;
    private int _waiters;

    public int ConnectionCount
    {
        get
        {
            lock (_gate)
            {
                return _connections.Count;
            }
        }
    }

    public bool HasUnsentBytes
    {
        get
        {
            lock (_gate)
            {
                return _connections.Exists(static connection => connection.Outbox.HasBacklog);
            }
        }
    }

    /// <summary>Asks the kernel too, since nobody may be watching the connections of an idle session.</summary>
    public bool IsAlive()
    {
        lock (_gate)
        {
            if (!_hasEnded && !_connections.Exists(connection => !connection.IsProvisional && Host.Calls.Wait(connection.Socket, Readiness.PeerClosed, -1, 0) > 0))
            {
                return true;
            }
        }

        Lose();
        return false;
    }

    /// <summary>Adds a connection that the calling thread owns, or closes it if the session has ended or has too many.</summary>
    public bool TryAdd(RpcConnection connection)
    {
        lock (_gate)
        {
            if (_hasEnded || (connection.IsOutgoing ? _outgoing : _connections.Count - _outgoing) >= RpcLimits.ConnectionsPerSession)
            {
                connection.Close();
                return false;
            }

            _connections.Add(connection);
            _outgoing += connection.IsOutgoing ? 1 : 0;
            return true;
        }
    }

    /// <summary>For a worker that the pool woke. False if a caller has the connection, and so will read it.</summary>
    public bool TryOwn(RpcConnection connection, Readiness ready)
    {
        lock (_gate)
        {
            connection.ArmedFor = Readiness.None;
            if (!connection.IsOwned)
            {
                return connection.IsOwned = true;
            }

            bool hasEnded = (ready & Readiness.Ended) != 0;
            if (connection.IsClosed || (hasEnded ? connection.IsProvisional : _death is null || Arm(connection, Readiness.PeerClosed)))
            {
                return false;
            }
        }

        Lose();
        return false;
    }

    /// <summary>Gives up a connection: to the next caller if nothing is under way on it, else to the pool.</summary>
    public void Release(RpcConnection connection)
    {
        bool isKept;
        lock (_gate)
        {
            isKept = !connection.HasReachedEnd && (!_hasEnded || (!_isCut && !connection.IsOutgoing)) && Park(connection);
            if (!isKept)
            {
                Close(connection);
                _redialAfter = Environment.TickCount64 + RedialMilliseconds;
            }

            if (_waiters != 0)
            {
                Monitor.PulseAll(_gate);
            }
        }

        if (isKept)
        {
            SendReleases();
        }
        else if (!connection.IsProvisional || _hasEnded)
        {
            Lose();
        }
    }

    /// <summary>A one-way call is repaid on its own connection, which nobody reads while it is idle.</summary>
    public void ListenForRepayment() => WatchIdleConnections();

    private void WatchIdleConnections()
    {
        bool isWatched = true;
        lock (_gate)
        {
            foreach (RpcConnection connection in _connections)
            {
                if (connection.IsAvailable)
                {
                    isWatched &= Arm(connection, IdleInterest(connection));
                }
                else if (connection is { IsOutgoing: true, IsOwned: true, ArmedFor: Readiness.None } && _death is not null)
                {
                    isWatched &= Arm(connection, Readiness.PeerClosed);
                }
            }
        }

        if (!isWatched)
        {
            Lose();
        }
    }

    private bool Park(RpcConnection connection)
    {
        connection.IsOwned = false;
        connection.IsIdle = connection.IsOutgoing && connection.IsSettled;
        connection.IsInTwoWayCall &= !connection.IsIdle;
        return Arm(connection, connection.IsIdle ? IdleInterest(connection) : connection.Interest);
    }

    private Readiness IdleInterest(RpcConnection connection) =>
        connection.HasCarriedOneWay && Objects.AwaitsRepayment ? Readiness.Readable | Readiness.PeerClosed
        : _death is not null ? Readiness.PeerClosed
        : Readiness.None;

    private bool Arm(RpcConnection connection, Readiness wanted)
    {
        if (wanted == Readiness.None || wanted == connection.ArmedFor)
        {
            return true;
        }

        connection.ArmedFor = wanted;
        return Host.Pool.Arm(connection, wanted);
    }

    private void Close(RpcConnection connection)
    {
        _connections.Remove(connection);
        _outgoing -= connection.IsOutgoing ? 1 : 0;
        _oneWayConnection = _oneWayConnection == connection ? null : _oneWayConnection;
        connection.Close();
    }

    /// <summary>Wakes the owners. A parked connection that may hold the last calls of a lost peer is left for the pool to read.</summary>
    private void ShutDownConnections()
    {
        for (int i = _connections.Count - 1; i >= 0; i--)
        {
            RpcConnection connection = _connections[i];
            Posix.ShutDown(connection.Socket);
            if (!connection.IsOwned && (_isCut || connection.IsOutgoing))
            {
                Close(connection);
            }
        }
    }

    /// <summary>Gets a connection for a call. If it would have to wait and may not, it succeeds with none.</summary>
    private CallResult Acquire(bool oneWay, bool mayWait, in CallDeadline deadline, out RpcConnection? connection)
    {
        lock (_gate)
        {
            connection = TakeIdle(oneWay);
        }

        return connection is null ? AcquireSlowly(oneWay, mayWait, in deadline, out connection) : default;
    }

    private CallResult AcquireSlowly(bool oneWay, bool mayWait, in CallDeadline deadline, out RpcConnection? connection)
    {
        var stall = new CallDeadline(oneWay ? RpcLimits.OneWayStall : null);
        using CancellationTokenRegistration wake = deadline.Token.UnsafeRegister(static gate => WakeAll(gate!), _gate);
        while (true)
        {
            lock (_gate)
            {
                connection = TakeIdle(oneWay);
                bool isQueued = oneWay && _oneWayConnection is { IsInTwoWayCall: false };
                bool dials = !isQueued && CanDialOutgoing;
                if (connection is not null || _hasEnded || (!mayWait && !isQueued && !dials))
                {
                    return connection is null ? Ending : default;
                }

                CallResult failure =
                    _outgoing == 0 ? s_noConnection
                    : deadline.Status is not BinderStatus.Ok and var late ? new CallResult(late, "it was never sent, as every connection was busy until the deadline")
                    : stall.Status != BinderStatus.Ok || (isQueued && !_oneWayConnection!.IsOwned) ? s_queueFull
                    : default;
                if (!failure.IsOk)
                {
                    return failure;
                }

                if (!dials)
                {
                    // As unsigned numbers, "no limit" is the largest. It wakes now and then to see whether dialling may be tried again.
                    _waiters++;
                    Monitor.Wait(_gate, (int)Math.Min(Math.Min((uint)deadline.RemainingMilliseconds, (uint)stall.RemainingMilliseconds), RedialMilliseconds));
                    _waiters--;
                    continue;
                }

                _dialing++;
            }

            DialOutgoing(deadline.HasTimeout ? deadline : new CallDeadline(oneWay ? RpcLimits.OneWayStall : Host.Runtime.Options.LookupTimeout, deadline.Token));
        }

        static void WakeAll(object gate)
        {
            lock (gate)
            {
                Monitor.PulseAll(gate);
            }
        }
    }

    private RpcConnection? TakeIdle(bool oneWay)
    {
        RpcConnection? found = _oneWayConnection;
        if (!oneWay || found is null or { IsInTwoWayCall: true })
        {
            found = FirstAvailable() ?? (CanDialOutgoing ? null : found);
        }

        if (found is not { IsAvailable: true })
        {
            return null;
        }

        (found.IsOwned, found.IsInTwoWayCall) = (true, !oneWay);
        if (oneWay)
        {
            (_oneWayConnection, found.HasCarriedOneWay) = (found, true);
        }

        return found;
    }

    /// <summary>The first, as its thread at the peer is the likeliest to be waiting on it. Never the one for one-way calls.</summary>
    private RpcConnection? FirstAvailable()
    {
        foreach (RpcConnection connection in _connections)
        {
            if (connection.IsAvailable && connection != _oneWayConnection)
            {
                return connection;
            }
        }

        return null;
    }
}
