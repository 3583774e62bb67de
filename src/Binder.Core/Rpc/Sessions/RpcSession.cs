namespace Binder.Rpc;

/// <summary>What two processes share over sockets: the objects, and the connections that carry calls to them.</summary>
/// <remarks>It lasts as long as all its connections do. Its end is the death of every remote object in it.</remarks>
internal sealed partial class RpcSession : IDisposable, IQueuedWork
{
    /// <summary>Guards the connections, who owns each, and the ending. Taken before an outbox's lock or the pool's.</summary>
    private readonly object _gate = new();
    private readonly RpcServer? _server;
    private readonly Dialer? _dialer;
    private CallerThreads? _oneWaySender;
    private string? _tooLarge;
    private Watch? _death;
    private volatile bool _hasEnded;
    private volatile bool _isCut;
    private bool _isDisposed;

    public RpcSession(RpcHost host, int version, bool descriptors, CallerIdentity peer, RpcServer? server, Dialer? dialer)
    {
        (Host, Peer, _server, _dialer) = (host, peer, server, dialer);
        AskedForDescriptors = descriptors;
        Objects = new ObjectTable(this, isServer: server is not null);
        OneWayCalls = new OneWayQueue(this);
        Agree(version);
    }

    public RpcHost Host { get; }

    public ObjectTable Objects { get; }

    public OneWayQueue OneWayCalls { get; }

    public CallerIdentity Peer { get; }

    public byte[] Id { get; set; } = [];

    public int Version { get; private set; }

    public bool AskedForDescriptors { get; }

    public bool CarriesDescriptors => AskedForDescriptors && Version >= RpcWire.VersionWithTable;

    public bool ListsBinders => Version >= RpcWire.VersionWithListedBinders;

    /// <summary>The largest body that the peer takes.</summary>
    public int PeerMessageSize { get; private set; }

    public CallResult TooLarge => new(BinderStatus.TooLarge, _tooLarge ??=
        $"the peer takes messages of up to {PeerMessageSize} bytes. Send bulk data through a file descriptor, or raise MaxMessageSize on both sides");

    public string PeerName => _dialer?.Name ?? $"a client ({Peer})";

    public bool HasEnded => _hasEnded;

    /// <summary>Whether this side ended it. If the peer did, the calls that it had sent still run, as on the driver.</summary>
    public bool IsCut => _isCut;

    /// <summary>What calls fail with once the session has ended.</summary>
    public CallResult Ending { get; private set; }

    public CallerThreads OneWaySender => _oneWaySender ?? Interlocked.CompareExchange(ref _oneWaySender, Host.NextOneWaySender(), null) ?? _oneWaySender;

    /// <summary>Makes a call: nested in the one that this thread is serving for the peer, if any, else on a connection of its own.</summary>
    /// <remarks>A null target is the session itself.</remarks>
    public CallResult Call(RemoteNode? target, uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        reply = default;
        CallResult result = _hasEnded ? Ending : Prepare(request, TransactHeader.Size, in deadline);
        if (!result.IsOk)
        {
            return result;
        }

        RpcConnection? serving = RpcConnection.ServingOnThisThread(this);
        RpcConnection? own = null;
        if (oneWay || serving is not { CanNest: true })
        {
            // A one-way call nests only as a last resort, since it may run at once on the peer's waiting thread.
            result = Acquire(oneWay, mayWait: serving is null || !oneWay, in deadline, out own);
            if (!result.IsOk)
            {
                return result;
            }
        }

        try
        {
            return (own ?? serving!).Call(target, code, request, oneWay, in deadline, out reply);
        }
        finally
        {
            own?.Release();
        }
    }

    /// <summary>Checks that a Parcel can be sent, and that the peer will be able to call the objects in it.</summary>
    public CallResult Prepare(ParcelBuffer parcel, int headerSize, in CallDeadline deadline)
    {
        CallResult result = ParcelCodec.Check(this, parcel, headerSize, out bool hasLocalBinder);
        return result.IsOk && hasLocalBinder ? OpenFirstIncoming(in deadline) : result;
    }

    /// <summary>Serves a call to address zero.</summary>
    public BinderStatus Answer(SessionCall call, ParcelReader request, ParcelWriter reply)
    {
        switch (call)
        {
            case SessionCall.GetRoot when _server is not null:
                reply.WriteBinder(_server.Root);
                return BinderStatus.Ok;
            case SessionCall.GetMaxThreads:
                reply.WriteInt32(Math.Min(Host.Runtime.Options.MaxThreads, RpcLimits.ConnectionsPerSession - 1) + 1);
                return BinderStatus.Ok;
            case SessionCall.GetSessionId:
                reply.WriteArray<byte>(Id);
                return BinderStatus.Ok;
            case SessionCall.ExchangeLimits when request.TryReadInt32(out int size) == BinderStatus.Ok:
                SetPeerMessageSize(size);
                reply.WriteInt32(Host.MaxMessageSize);
                return BinderStatus.Ok;
            default:
                return BinderStatus.UnknownTransaction;
        }
    }

    /// <summary>Settles the version. Until the peer says otherwise, it is taken to be the libbinder of that version.</summary>
    public void Agree(int version)
    {
        Version = version;
        SetPeerMessageSize(Host.Runtime.Options.MaxMessageSize ?? (ListsBinders ? RpcLimits.LibbinderVersion2MessageSize : RpcLimits.LibbinderMessageSize));
    }

    public void SetPeerMessageSize(int size) => (PeerMessageSize, _tooLarge) = (Math.Clamp(size, RpcLimits.SmallestMessageSize, Parcel.MaxLength / 2), null);

    public Watch WatchDeath()
    {
        lock (_gate)
        {
            if (_death is not null)
            {
                return _death;
            }

            Host.Pool.Start();
            _death = new Watch(Host.Runtime);
            if (_hasEnded)
            {
                AnnounceDeath(); // It has no links yet, so this runs none of the user's code.
                return _death;
            }
        }

        WatchIdleConnections();
        return _death;
    }

    /// <summary>The peer closed a connection, or it failed.</summary>
    public void Lose() => End("the other process is gone, or has ended the session. Look the service up again", cut: false);

    public void Refuse(ProtocolViolation violation)
    {
        if (End($"the session was ended, as the peer {violation.Message}", cut: true))
        {
            Host.WarnOfPeer($"The session with {PeerName} was ended: it {violation.Message}.");
        }
    }

    public void Dispose()
    {
        Volatile.Write(ref _isDisposed, true);
        End(CallResult.EndpointDisposed.Reason!, cut: true);
    }

    void IQueuedWork.Run(Worker worker) => AnnounceDeath();

    void IQueuedWork.Abandon() => _death!.Close();

    private void AnnounceDeath()
    {
        if (Volatile.Read(ref _isDisposed))
        {
            _death!.Close();
        }
        else
        {
            _death!.PublishDeath();
        }
    }

    /// <summary>True if this is what ended it. Recipients run on a serving thread, never on a caller's.</summary>
    private bool End(string reason, bool cut)
    {
        bool isFirst;
        Watch? death;
        lock (_gate)
        {
            (isFirst, death) = (!_hasEnded, _death);
            Ending = isFirst ? new CallResult(BinderStatus.DeadObject, reason) : Ending;
            _isCut |= cut;
            _hasEnded = true;
            _releaseRetry?.Dispose();
            ShutDownConnections();
            Monitor.PulseAll(_gate);
        }

        if (isFirst)
        {
            _server?.Remove(this);
            _dialer?.Dispose();
        }

        CloseIfDone();
        if (isFirst && death is not null)
        {
            if (Volatile.Read(ref _isDisposed))
            {
                death.Close();
            }
            else
            {
                Host.Pool.Post(this);
            }
        }

        return isFirst;
    }

    /// <summary>Frees the peer's holdings, once none of its calls can be left to read.</summary>
    private void CloseIfDone()
    {
        lock (_gate)
        {
            if (!_isCut && _connections.Exists(static connection => !connection.IsOutgoing))
            {
                return;
            }
        }

        OneWayCalls.Close();
        Objects.Close();
        Host.Remove(this);
    }
}
