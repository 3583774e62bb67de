using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>Turns accepted sockets into sessions that share one root object.</summary>
internal sealed class RpcServer(RpcHost host, LocalBinder root)
{
    private readonly Lock _lock = new();
    private readonly Dictionary<string, RpcSession> _sessions = [];
    private readonly UserCounts _sessionsOfUser = new();
    private readonly UserCounts _handshakesOfUser = new();

    /// <summary>Oldest first. Whoever removes one owns its socket.</summary>
    private readonly LinkedList<Handshake> _handshakes = new();
    private bool _isClosed;

    public RpcHost Host => host;

    public LocalBinder Root => root;

    public int SessionCount
    {
        get
        {
            lock (_lock)
            {
                return _sessions.Count;
            }
        }
    }

    /// <summary>Takes over a connected socket whose peer is allowed in.</summary>
    public void Adopt(int socket, int family, CallerIdentity peer)
    {
        SocketOptions.Prepare(socket, family);
        var handshake = new Handshake(socket, family == Posix.UnixFamily, peer, this);
        lock (_lock)
        {
            DropOldHandshakes(peer.Uid);
            _handshakes.AddLast(handshake.Node);
            _handshakesOfUser.Add(peer.Uid, 1);
            if (_isClosed || !host.Pool.Arm(handshake, Readiness.Readable))
            {
                Drop(handshake);
            }
        }
    }

    /// <summary>Reads what a handshake's socket has. The lock keeps it from being dropped meanwhile; the reads do not block.</summary>
    public void Continue(Handshake handshake)
    {
        try
        {
            lock (_lock)
            {
                if (handshake.Node.List is null)
                {
                    return;
                }

                Received progress = handshake.Read();
                if (progress == Received.End || (progress == Received.Nothing && !host.Pool.Arm(handshake, Readiness.Readable)))
                {
                    Drop(handshake);
                }

                if (progress != Received.Bytes)
                {
                    return;
                }
            }

            Complete(handshake);
        }
        catch (ProtocolViolation violation)
        {
            lock (_lock)
            {
                Drop(handshake);
            }

            host.WarnOfPeer($"A connection from {handshake.Peer} was refused: it {violation.Message}.");
        }
    }

    public void Remove(RpcSession session)
    {
        lock (_lock)
        {
            if (_sessions.Remove(Convert.ToHexString(session.Id)))
            {
                _sessionsOfUser.Add(session.Peer.Uid, -1);
            }
        }
    }

    /// <summary>Takes no more connections. The sessions go on.</summary>
    public void Close()
    {
        lock (_lock)
        {
            _isClosed = true;
            while (_handshakes.First is { } first)
            {
                Drop(first.Value);
            }
        }
    }

    private void Complete(Handshake handshake)
    {
        RpcSession session;
        lock (_lock)
        {
            if (handshake.Node.List is null)
            {
                return;
            }

            session = handshake.SessionId.IsEmpty ? NewSession(handshake) : FindSession(handshake);
            Remove(handshake);
        }

        long version = session.Version;
        ReadOnlySpan<byte> answer = handshake.SessionId.IsEmpty ? RpcWire.BytesOf(in version) : handshake.IsIncoming ? RpcWire.Init : default;
        if (handshake.SessionId.IsEmpty)
        {
            host.Add(session);
        }

        var connection = new RpcConnection(session, handshake.Socket, isOutgoing: handshake.IsIncoming, handshake.Peer);
        if (session.TryAdd(connection))
        {
            connection.Greet(answer);
            connection.Release();
        }
        else if (!session.HasEnded)
        {
            host.WarnOfPeer($"A connection from {handshake.Peer} was refused: its session has {RpcLimits.ConnectionsPerSession} already.");
        }
    }

    private RpcSession NewSession(Handshake handshake)
    {
        BinderEndpointOptions options = host.Runtime.Options;
        if (_sessionsOfUser[handshake.Peer.Uid] >= options.MaxSessionsPerUser)
        {
            throw new ProtocolViolation($"is from a user who has {options.MaxSessionsPerUser} sessions already (MaxSessionsPerUser)");
        }

        int version = (int)Math.Min(handshake.Header.Version, (uint)options.MaxRpcVersion);
        bool descriptors = handshake.Header.DescriptorMode == ConnectionHeader.UnixDescriptors;
        var session = new RpcSession(host, version, descriptors, handshake.Peer, this, dialer: null) { Id = Posix.RandomBytes(RpcWire.SessionIdSize) };
        _sessions.Add(Convert.ToHexString(session.Id), session);
        _sessionsOfUser.Add(handshake.Peer.Uid, 1);
        return session;
    }

    private RpcSession FindSession(Handshake handshake) =>
        _sessions.TryGetValue(Convert.ToHexString(handshake.SessionId), out RpcSession? session) && session.Peer.Uid == handshake.Peer.Uid
            ? session
            : throw new ProtocolViolation("asked to join a session that has ended, never existed or is another user's");

    /// <summary>Makes room for one more, at the cost of that user's own oldest if there is a choice.</summary>
    private void DropOldHandshakes(uint? user)
    {
        long expired = Environment.TickCount64 - RpcLimits.HandshakeMilliseconds;
        while (_handshakes.First is { } first && first.Value.Started < expired)
        {
            Drop(first.Value);
        }

        if (_handshakesOfUser[user] >= RpcLimits.HandshakesPerUser)
        {
            Drop(_handshakes.First(handshake => handshake.Peer.Uid == user));
        }
        else if (_handshakes.Count >= RpcLimits.Handshakes)
        {
            Drop(_handshakes.First!.Value);
        }
    }

    private void Drop(Handshake handshake)
    {
        if (handshake.Node.List is not null)
        {
            Remove(handshake);
            Posix.Close(handshake.Socket);
        }
    }

    private void Remove(Handshake handshake)
    {
        _handshakes.Remove(handshake.Node);
        _handshakesOfUser.Add(handshake.Peer.Uid, -1);
        host.Pool.Forget(handshake);
    }
}

/// <summary>A count for each user. All whose uid is unknown count as one.</summary>
internal sealed class UserCounts
{
    private readonly Dictionary<long, int> _counts = [];

    public int this[uint? user] => _counts.GetValueOrDefault(user ?? -1L);

    public void Add(uint? user, int amount)
    {
        if ((CollectionsMarshal.GetValueRefOrAddDefault(_counts, user ?? -1L, out _) += amount) == 0)
        {
            _counts.Remove(user ?? -1L);
        }
    }
}
