namespace Binder.Rpc;

/// <summary>Starts a session with a server.</summary>
internal static class RpcClient
{
    /// <summary>Gives the server's root object. The session takes the dialer over, and lasts until it is disposed or lost.</summary>
    /// <exception cref="BinderException">There is no server, it refused, or it does not speak the protocol.</exception>
    public static RpcProxy Connect(RpcHost host, Dialer dialer, in CallDeadline deadline)
    {
        if (dialer is not AddressDialer)
        {
            return Connect(host, dialer, wantsDescriptors: true, in deadline);
        }

        if (TryConnect(host, dialer, wantsDescriptors: true, in deadline) is { } root)
        {
            return root;
        }

        // Closing the socket is how a server refuses a client, how libbinder refuses descriptors, and what a dying server does.
        // Two more tries tell them apart, so that a session with the dead one's successor does not go without descriptors.
        RpcProxy? plain = TryConnect(host, dialer, wantsDescriptors: false, in deadline);
        RpcProxy? best;
        try
        {
            best = TryConnect(host, dialer, wantsDescriptors: true, in deadline) ?? plain;
        }
        catch (BinderException) when (plain is not null)
        {
            best = plain;
        }

        if (best != plain)
        {
            plain?.Session.Dispose();
            plain?.Dispose();
        }

        return best ?? throw new BinderException(BinderStatus.PermissionDenied,
            $"The server at {dialer.Name} closes each connection. It may not be open to this user (AllowUser), or be at its limit of sessions.");
    }

    private static RpcProxy? TryConnect(RpcHost host, Dialer dialer, bool wantsDescriptors, in CallDeadline deadline)
    {
        try
        {
            return Connect(host, dialer, wantsDescriptors, in deadline);
        }
        catch (DeadObjectException) when (!host.Runtime.Stopping.IsCancellationRequested)
        {
            return null;
        }
    }

    private static RpcProxy Connect(RpcHost host, Dialer dialer, bool wantsDescriptors, in CallDeadline deadline)
    {
        int socket = dialer.Dial(in deadline);
        int family = SocketOptions.FamilyOf(socket) ?? 0;
        SocketOptions.Prepare(socket, family);
        int version = host.Runtime.Options.MaxRpcVersion;
        bool descriptors = wantsDescriptors && family == Posix.UnixFamily && version >= RpcWire.VersionWithTable;
        var session = new RpcSession(host, version, descriptors, dialer.PeerOf(socket), server: null, dialer);
        host.Add(session);
        try
        {
            AgreeOnVersion(session, new RpcConnection(session, socket, isOutgoing: true, session.Peer), in deadline);
            return SetUp(session, in deadline);
        }
        catch (Exception exception)
        {
            session.Dispose();
            if (exception is ProtocolViolation or ParcelException)
            {
                string fault = exception is ProtocolViolation ? $"it {exception.Message}." : exception.Message;
                throw new BinderException(BinderStatus.BadValue, $"{dialer.Name} does not speak RPC Binder: {fault}");
            }

            throw;
        }
    }

    private static void AgreeOnVersion(RpcSession session, RpcConnection connection, in CallDeadline deadline)
    {
        ObjectDisposedException.ThrowIf(!session.TryAdd(connection), "BinderEndpoint");
        try
        {
            connection.Introduce(session.Version);
            Check(session, new CallResult(connection.AwaitVersion(in deadline, out uint version)), in deadline);
            session.Agree(version <= session.Version ? (int)version : throw new ProtocolViolation($"chose version {version}, which was not offered"));
        }
        finally
        {
            connection.Release();
        }
    }

    private static RpcProxy SetUp(RpcSession session, in CallDeadline deadline)
    {
        int threads;
        using (ParcelReader reply = Ask(session, SessionCall.GetMaxThreads, in deadline))
        {
            threads = reply.ReadInt32();
        }

        using (ParcelReader reply = Ask(session, SessionCall.GetSessionId, in deadline))
        {
            session.Id = reply.ReadArray<byte>();
        }

        if (threads <= 0 || session.Id.Length != RpcWire.SessionIdSize)
        {
            throw new ProtocolViolation($"offered {threads} threads and a session id of {session.Id.Length} bytes");
        }

        session.OutgoingLimit = Math.Min(threads, RpcLimits.ConnectionsPerSession);
        if (session.ListsBinders)
        {
            ExchangeLimits(session, in deadline);
        }

        using ParcelReader root = Ask(session, SessionCall.GetRoot, in deadline);
        return root.ReadNullableBinder() as RpcProxy
            ?? throw new BinderException(BinderStatus.NameNotFound, $"The server at {session.PeerName} has no root object.");
    }

    private static void ExchangeLimits(RpcSession session, in CallDeadline deadline)
    {
        using ParcelWriter request = Parcel.Create(ParcelFormat.Rpc);
        request.WriteInt32(session.Host.MaxMessageSize);
        CallResult result = session.Call(null, (uint)SessionCall.ExchangeLimits, request.Buffer, oneWay: false, in deadline, out ParcelReader reply);
        using (reply)
        {
            if (result.IsOk)
            {
                session.SetPeerMessageSize(reply.ReadInt32());
            }
        }
    }

    private static ParcelReader Ask(RpcSession session, SessionCall call, scoped in CallDeadline deadline)
    {
        using ParcelWriter request = Parcel.Create(ParcelFormat.Rpc);
        Check(session, session.Call(null, (uint)call, request.Buffer, oneWay: false, in deadline, out ParcelReader reply), in deadline);
        return reply;
    }

    private static void Check(RpcSession session, CallResult result, in CallDeadline deadline)
    {
        if (result.IsOk)
        {
            return;
        }

        deadline.Token.ThrowIfCancellationRequested();
        bool isViolation = session.IsCut && !session.Host.Runtime.Stopping.IsCancellationRequested;
        throw BinderException.For(isViolation ? BinderStatus.BadValue : result.Status, $"Cannot start a session with {session.PeerName}: " + result.Status switch
        {
            BinderStatus.DeadObject when session.IsCut => $"{session.Ending.Reason}.",
            BinderStatus.DeadObject => "it closed the connection.",
            BinderStatus.TimedOut => "it did not answer in time. It may be stopped, or not an RPC Binder server.",
            _ => $"it answered {result.Status}.",
        });
    }
}
