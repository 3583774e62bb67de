namespace Binder;

// Nodes, references and their counts, and the objects inside a buffer.
internal sealed partial class EmbeddedDriver
{
    private readonly Dictionary<ulong, EmbeddedNode> _nodes = [];
    private readonly Dictionary<uint, EmbeddedReference> _referencesByHandle = [];
    private readonly Dictionary<EmbeddedNode, EmbeddedReference> _referencesByNode = [];
    private readonly PriorityQueue<uint, uint> _freeHandles = new();
    private uint _lastHandle;

    private static void CountsChanged(EmbeddedNode node)
    {
        // A node that its owner was never told of needs the visit too, to be forgotten.
        if (node.IsOwnerBehind || !node.NeedsWeak)
        {
            node.Owner?.PostToProcess(new EmbeddedWork(Return.Noop, node));
        }
    }

    private int BecomeContextManager(FlatObject flat)
    {
        if (device.ContextManager is not null)
        {
            return Errno.Busy;
        }

        device.ContextManager = _nodes[flat.Value] = new EmbeddedNode(this, new NodeId(flat.Value, flat.Cookie), (flat.Flags & FlatObject.AcceptsFds) != 0)
        {
            LocalStrong = 1,
            OwnerHoldsStrong = true,
            OwnerHoldsWeak = true,
        };
        return 0;
    }

    private int GetNodeInfo(ref NodeInfo info)
    {
        if (device.ContextManager?.Owner != this || StrongReference(info.Handle)?.Node is not { } node)
        {
            return device.ContextManager?.Owner != this ? Errno.NotPermitted : Errno.Invalid;
        }

        info = info with { StrongCount = (uint)(node.RemoteStrong + node.LocalStrong), WeakCount = (uint)node.LocalWeak };
        return 0;
    }

    private EmbeddedReference? StrongReference(uint handle) => _referencesByHandle.GetValueOrDefault(handle) is { Strong: > 0 } found ? found : null;

    private EmbeddedReference ReferenceTo(EmbeddedNode node)
    {
        if (!_referencesByNode.TryGetValue(node, out EmbeddedReference? reference))
        {
            uint handle = node == device.ContextManager && !_referencesByHandle.ContainsKey(0) ? 0
                : _freeHandles.TryDequeue(out uint lowest, out _) ? lowest
                : ++_lastHandle;
            _referencesByNode[node] = _referencesByHandle[handle] = reference = new EmbeddedReference(this, handle, node);
            node.References.Add(reference);
        }

        return reference;
    }

    private bool ChangeCount(Command command, uint handle)
    {
        EmbeddedNode? manager = handle == 0 && command is Command.IncRefs or Command.Acquire ? device.ContextManager : null;
        if (manager?.Owner == this)
        {
            return false;
        }

        EmbeddedReference? reference = manager is not null ? ReferenceTo(manager)
            : command is Command.Acquire or Command.Release ? StrongReference(handle)
            : _referencesByHandle.GetValueOrDefault(handle);
        if (reference is not null)
        {
            int change = command is Command.IncRefs or Command.Acquire ? 1 : -1;
            bool strong = command is Command.Acquire or Command.Release;
            SetCounts(reference, reference.Strong + (strong ? change : 0), Math.Max(0, reference.Weak + (strong ? 0 : change)));
        }

        return true;
    }

    private void SetCounts(EmbeddedReference reference, int strong, int weak)
    {
        bool falls = strong < reference.Strong || weak < reference.Weak;
        reference.Node.RemoteStrong += Math.Sign(strong) - Math.Sign(reference.Strong);
        (reference.Strong, reference.Weak) = (strong, weak);
        if (strong == 0 && weak == 0)
        {
            _referencesByHandle.Remove(reference.Handle);
            _referencesByNode.Remove(reference.Node);
            reference.Node.References.Remove(reference);
            if (reference.Handle != 0)
            {
                _freeHandles.Enqueue(reference.Handle, reference.Handle);
            }
        }

        if (falls)
        {
            CountsChanged(reference.Node);
        }
    }

    private void ReportCounts(EmbeddedNode node, ref CommandWriter output)
    {
        (bool strong, bool weak) = (node.NeedsStrong, node.NeedsWeak);
        Report(weak && !node.OwnerHoldsWeak, Return.IncRefs, ref output);
        Report(strong && !node.OwnerHoldsStrong, Return.Acquire, ref output);
        Report(!strong && node.OwnerHoldsStrong, Return.Release, ref output);
        Report(!weak && node.OwnerHoldsWeak, Return.DecRefs, ref output);
        node.LocalWeak += weak && !node.OwnerHoldsWeak ? 1 : 0;
        node.LocalStrong += strong && !node.OwnerHoldsStrong ? 1 : 0;
        (node.OwnerHoldsStrong, node.OwnerHoldsWeak) = (strong, weak);
        if (!weak && _nodes.GetValueOrDefault(node.Id.Key) == node)
        {
            _nodes.Remove(node.Id.Key);
        }

        void Report(bool due, Return command, ref CommandWriter output)
        {
            if (due)
            {
                output.Put(command);
                output.Put(node.Id);
            }
        }
    }

    private void Acknowledge(NodeId id, bool strong)
    {
        if (_nodes.TryGetValue(id.Key, out EmbeddedNode? node))
        {
            node.LocalStrong -= strong ? 1 : 0;
            node.LocalWeak -= strong ? 0 : 1;
            CountsChanged(node);
        }
    }

    private void RequestDeathNotification(HandleCookie request)
    {
        if (_referencesByHandle.GetValueOrDefault(request.Handle) is { DeathCookie: null } reference)
        {
            reference.DeathCookie = request.Cookie;
            if (reference.Node.Owner is null)
            {
                PostToProcess(new EmbeddedWork(Return.DeadBinder, Cookie: request.Cookie));
            }
        }
    }

    private void ClearDeathNotification(EmbeddedThread thread, HandleCookie request)
    {
        if (_referencesByHandle.GetValueOrDefault(request.Handle) is { } reference && reference.DeathCookie == request.Cookie)
        {
            reference.DeathCookie = null;
            var done = new EmbeddedWork(Return.ClearDeathNotificationDone, Cookie: request.Cookie);
            if (thread.IsLooper)
            {
                thread.Post(done);
            }
            else
            {
                PostToProcess(done);
            }
        }
    }

    /// <summary>Rewrites each object in a buffer of <paramref name="target"/>'s from this process's terms into that one's.</summary>
    private int TranslateObjects(EmbeddedThread thread, EmbeddedBuffer buffer, int count, EmbeddedDriver target, bool acceptsFds)
    {
        for (ulong end = 0; buffer.ObjectCount < count; buffer.ObjectCount++)
        {
            ulong offset = buffer.OffsetOf(buffer.ObjectCount);
            if (offset < end || offset % 4 != 0 || offset > buffer.DataSize || (end = offset + ObjectLayout.KernelSize) > buffer.DataSize)
            {
                return Errno.Invalid;
            }

            ref FlatObject flat = ref buffer.ObjectAt(buffer.ObjectCount);
            if (flat.Type == ObjectLayout.KernelDescriptor)
            {
                int copy = acceptsFds && Libc.IsAvailable ? FileDescriptors.Duplicate((int)flat.Value) : -1;
                if (copy < 0)
                {
                    return acceptsFds && Libc.IsAvailable ? Errno.BadDescriptor : Errno.NotPermitted;
                }

                flat.Value = (ulong)copy;
            }
            else if (NodeOf(thread, flat) is not { } node)
            {
                return Errno.Invalid;
            }
            else if (node.Owner == target)
            {
                (flat.Type, flat.Value, flat.Cookie) = (ObjectLayout.KernelLocal, node.Id.Key, node.Id.Cookie);
                node.LocalStrong++;
            }
            else
            {
                EmbeddedReference reference = target.ReferenceTo(node);
                target.SetCounts(reference, reference.Strong + 1, reference.Weak);
                (flat.Type, flat.Value, flat.Cookie) = (ObjectLayout.KernelHandle, reference.Handle, 0);
            }
        }

        return 0;
    }

    private EmbeddedNode? NodeOf(EmbeddedThread thread, in FlatObject flat)
    {
        if (flat.Type != ObjectLayout.KernelLocal)
        {
            return flat.Type == ObjectLayout.KernelHandle ? StrongReference((uint)flat.Value)?.Node : null;
        }

        if (!_nodes.TryGetValue(flat.Value, out EmbeddedNode? node))
        {
            _nodes[flat.Value] = node = new EmbeddedNode(this, new NodeId(flat.Value, flat.Cookie), (flat.Flags & FlatObject.AcceptsFds) != 0);
        }

        if (!node.OwnerHoldsStrong)
        {
            node.Sender = thread;
            thread.Post(new EmbeddedWork(Return.Noop, node), urgent: false);
        }

        return node;
    }

    private void ReleaseObjects(EmbeddedBuffer buffer)
    {
        for (int i = 0; i < buffer.ObjectCount; i++)
        {
            FlatObject flat = buffer.ObjectAt(i);
            if (flat.Type == ObjectLayout.KernelHandle)
            {
                ChangeCount(Command.Release, (uint)flat.Value);
            }
            else if (flat.Type == ObjectLayout.KernelLocal && _nodes.TryGetValue(flat.Value, out EmbeddedNode? node))
            {
                node.LocalStrong--;
                CountsChanged(node);
            }
            else if (flat.Type == ObjectLayout.KernelDescriptor && !buffer.IsDelivered)
            {
                _ = Libc.Close((int)flat.Value);
            }
        }
    }

    private void ReleaseNodes()
    {
        if (device.ContextManager?.Owner == this)
        {
            device.ContextManager = null;
        }

        foreach (EmbeddedNode node in _nodes.Values)
        {
            node.Owner = null;
            foreach (EmbeddedReference reference in node.References)
            {
                if (reference.DeathCookie is { } cookie)
                {
                    reference.Holder.PostToProcess(new EmbeddedWork(Return.DeadBinder, Cookie: cookie));
                }
            }
        }

        _nodes.Clear();
    }

    private void ReleaseReferences()
    {
        foreach (EmbeddedReference reference in _referencesByHandle.Values.ToArray())
        {
            SetCounts(reference, 0, 0);
        }
    }
}
