using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>An object of this process that the peer has been sent.</summary>
internal sealed class LocalNode(LocalBinder binder, NodeAddress address)
{
    /// <summary>How many counts the peer has yet to repay.</summary>
    public long Sent;
    public ulong NextOneWay;
    public OneWayLane? Lane;

    public LocalBinder Binder => binder;

    public NodeAddress Address => address;
}

/// <summary>An object of the peer's, shared by all the references to it.</summary>
internal sealed class RemoteNode(NodeAddress address)
{
    /// <summary>The counts to repay when the object is let go.</summary>
    public long Received;

    /// <summary>Calls and Parcels that name the object, and that its owner has not acknowledged yet.</summary>
    public long Sent;
    public int Holders;
    public ulong NextOneWay;

    public NodeAddress Address => address;
}

/// <summary>The objects of one session and their counts.</summary>
/// <remarks>
/// Whoever receives an address, in a Parcel or as a call's target, owes its sender one count. An owner repays at once. A holder repays
/// all together, when it has no reference left and has itself been repaid: before that, its release could overtake one of its own
/// messages on another connection. Nothing is called under the lock.
/// </remarks>
internal sealed class ObjectTable(RpcSession session, bool isServer) : IParcelSource
{
    private readonly Lock _lock = new();
    private readonly Dictionary<uint, LocalNode> _locals = [];
    private readonly Dictionary<ulong, LocalNode> _localsByKey = [];
    private readonly Dictionary<NodeAddress, RemoteNode> _remotes = [];
    private readonly Dictionary<NodeAddress, long> _owed = [];
    private readonly uint _own = isServer ? NodeAddress.OfServer : NodeAddress.OfClient;
    private readonly uint _theirs = isServer ? NodeAddress.OfClient : NodeAddress.OfServer;
    private uint _nextNumber;
    private volatile int _awaitingRepayment;
    private volatile bool _owes;
    private bool _isClosed;

    public bool Owes => _owes;

    /// <summary>Whether some object has no reference left here, and waits only for the peer's repayment.</summary>
    public bool AwaitsRepayment => _awaitingRepayment != 0;

    public (int Local, int Remote) Counts
    {
        get
        {
            lock (_lock)
            {
                return (_locals.Count, _remotes.Count);
            }
        }
    }

    public bool IsExported(LocalBinder binder)
    {
        lock (_lock)
        {
            return _localsByKey.ContainsKey(binder.Key);
        }
    }

    /// <summary>Counts a local object as sent once more. None if the session holds too many.</summary>
    public NodeAddress Export(LocalBinder binder)
    {
        lock (_lock)
        {
            if (!_localsByKey.TryGetValue(binder.Key, out LocalNode? node))
            {
                if (_isClosed || _locals.Count >= RpcLimits.ObjectsPerSession)
                {
                    return default;
                }

                while (_locals.ContainsKey(_nextNumber))
                {
                    _nextNumber++;
                }

                node = new LocalNode(binder, new NodeAddress(_own, _nextNumber++));
                _locals.Add(node.Address.Number, node);
                _localsByKey.Add(binder.Key, node);
            }

            node.Sent++;
            return node.Address;
        }
    }

    /// <summary>Counts a remote object as sent once more, by a caller that holds it.</summary>
    public static NodeAddress Mention(RemoteNode node)
    {
        Interlocked.Increment(ref node.Sent);
        return node.Address;
    }

    /// <summary>The target of an incoming call.</summary>
    public LocalNode Find(NodeAddress address)
    {
        lock (_lock)
        {
            return address.Options == _own && _locals.TryGetValue(address.Number, out LocalNode? node)
                ? node
                : throw new ProtocolViolation($"called the address {address}, which it does not hold");
        }
    }

    /// <summary>A reference for an address that arrived. Null if there are too many remote objects, which fails that call alone.</summary>
    public IParcelBinder? Import(NodeAddress address)
    {
        RemoteNode? remote = null;
        LocalNode? local = null;
        lock (_lock)
        {
            if (address.Options == _theirs)
            {
                remote = Receive(address);
            }
            else if (address.Options != _own || !_locals.TryGetValue(address.Number, out local))
            {
                throw new ProtocolViolation($"sent the address {address}, which it does not hold");
            }

            if (remote is null)
            {
                AddDebt(address, 1);
            }
        }

        if (remote is null)
        {
            session.SendReleases();
            return local?.Binder;
        }

        var proxy = new RpcProxy(session, remote);
        session.Host.Runtime.WarnIfManyProxies();
        return proxy;
    }

    /// <summary>Takes back counts: those that the peer repays, or those of a message that was never sent.</summary>
    public void Repay(NodeAddress address, uint amount)
    {
        bool mustRelease = false;
        lock (_lock)
        {
            if (address.Options == _theirs && _remotes.TryGetValue(address, out RemoteNode? remote) && amount <= Volatile.Read(ref remote.Sent))
            {
                if (Interlocked.Add(ref remote.Sent, -amount) == 0 && remote.Holders == 0)
                {
                    _awaitingRepayment--;
                    LetGo(remote);
                    mustRelease = true;
                }
            }
            else if (address.Options == _own && _locals.TryGetValue(address.Number, out LocalNode? local) && amount <= local.Sent)
            {
                if ((local.Sent -= amount) == 0)
                {
                    _locals.Remove(address.Number);
                    _localsByKey.Remove(local.Binder.Key);
                }
            }
            else if (!_isClosed)
            {
                throw new ProtocolViolation($"released the address {address} by {amount}, which is more than it holds");
            }
        }

        if (mustRelease)
        {
            session.SendReleases();
        }
    }

    public void AddHolder(RemoteNode node)
    {
        lock (_lock)
        {
            node.Holders++;
        }
    }

    public void DropHolder(RemoteNode node)
    {
        bool isRepaid;
        lock (_lock)
        {
            if (--node.Holders != 0)
            {
                return;
            }

            isRepaid = _isClosed || Volatile.Read(ref node.Sent) == 0;
            if (isRepaid)
            {
                LetGo(node);
            }
            else
            {
                _awaitingRepayment++;
            }
        }

        if (isRepaid)
        {
            session.SendReleases();
        }
        else
        {
            session.ListenForRepayment();
        }
    }

    /// <summary>Notes counts to repay. They go with the next <see cref="RpcSession.SendReleases"/>.</summary>
    public void Owe(NodeAddress address, long amount = 1)
    {
        lock (_lock)
        {
            AddDebt(address, amount);
        }
    }

    /// <summary>Moves debts into messages, and says how many.</summary>
    public int TakeDebts(Span<ReleaseMessage> messages)
    {
        lock (_lock)
        {
            int count = 0;
            foreach ((NodeAddress address, long amount) in _owed)
            {
                messages[count++] = new ReleaseMessage(address, (uint)Math.Min(amount, uint.MaxValue));
                if (amount <= uint.MaxValue)
                {
                    _owed.Remove(address);
                }
                else
                {
                    CollectionsMarshal.GetValueRefOrNullRef(_owed, address) -= uint.MaxValue;
                }

                if (count == messages.Length)
                {
                    break;
                }
            }

            _owes = _owed.Count != 0;
            if (!_owes)
            {
                _owed.Clear(); // So that the next enumeration does not walk over free entries.
            }

            return count;
        }
    }

    /// <summary>Lets go of everything that the peer held. References that are still held here stay counted until they are dropped.</summary>
    public void Close()
    {
        lock (_lock)
        {
            (_isClosed, _owes, _awaitingRepayment) = (true, false, 0);
            _locals.Clear();
            _localsByKey.Clear();
            _owed.Clear();
            foreach (RemoteNode node in _remotes.Values)
            {
                if (node.Holders == 0)
                {
                    LetGo(node);
                }
            }
        }
    }

    void IParcelSource.Free(ParcelBuffer parcel)
    {
        // The bytes are the Parcel's own.
    }

    IParcelBinder? IParcelSource.ResolveBinder(ulong address)
    {
        try
        {
            return Import(new NodeAddress((uint)address, (uint)(address >> 32)));
        }
        catch (ProtocolViolation)
        {
            // With no table of binders, this may only be a reader that mistook other data for one.
            return null;
        }
    }

    private RemoteNode? Receive(NodeAddress address)
    {
        if (_remotes.TryGetValue(address, out RemoteNode? node))
        {
            _awaitingRepayment -= node.Holders == 0 ? 1 : 0;
        }
        else if (_owed.Count >= 2 * RpcLimits.ObjectsPerSession)
        {
            throw new ProtocolViolation("keeps sending objects, and does not read their releases");
        }
        else if (_remotes.Count < RpcLimits.ObjectsPerSession && session.Host.Runtime.TryAddProxy())
        {
            _remotes.Add(address, node = new RemoteNode(address));
        }
        else
        {
            return null;
        }

        node.Received++;
        node.Holders++;
        return node;
    }

    private void LetGo(RemoteNode node)
    {
        _remotes.Remove(node.Address);
        session.Host.Runtime.RemoveProxy();
        AddDebt(node.Address, node.Received);
    }

    private void AddDebt(NodeAddress address, long amount)
    {
        if (!_isClosed)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(_owed, address, out _) += amount;
            _owes = true;
        }
    }
}
