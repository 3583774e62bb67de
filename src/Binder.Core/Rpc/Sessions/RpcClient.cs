namespace Binder.Rpc;

/// <summary>Starts a session with a server.</summary>
internal static class RpcClient
{
    /// <summary>Gives the server's root object. The session takes the dialer over, and lasts until it is disposed or lost.</summary>
    /// <exception cref="BinderException">There is no server, it refused, or it does not speak the protocol.</exception>
    public static RpcProxy Connect(RpcHost host, Dialer dialer, in CallDeadline deadline)
    {
        try
        {
            return Connect(host, dialer, wantsDescriptors: true, in deadline);
        }
        catch (DeadObjectException) when (dialer is AddressDialer && !host.Runtime.Stopping.IsCancellationRequested)
        {
            // A libbinder server that takes no descriptors says so by closing the socket. So does any server that is stopping,
            // and a session with its successor should not go without them.
            RpcProxy root = Connect(host, dialer, wantsDescriptors: false, in deadline);
            try
            {
                RpcProxy better = Connect(host, dialer, wantsDescriptors: true, in deadline);
                root.Session.Dispose();
                root.Dispose();
                return better;
            }
            catch (BinderException)
            {
                return root;
            }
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
        throw BinderException.For(result.Status, $"Cannot start a session with {session.PeerName}: " + result.Status switch
        {
            BinderStatus.DeadObject when session.IsCut => $"{result.Reason ?? session.Ending.Reason}.",
            BinderStatus.DeadObject => "it closed the connection. It may be stopping, at its limit of sessions, or not open to this user (AllowUser).",
            BinderStatus.TimedOut => "it did not answer in time. It may be stopped, or not an RPC Binder server.",
            _ => $"it answered {result.Status}.",
        });
    }
}
