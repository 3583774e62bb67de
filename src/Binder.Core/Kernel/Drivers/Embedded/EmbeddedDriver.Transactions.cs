namespace Binder;

// Routing calls and replies, and failing them when either end goes away.
internal sealed partial class EmbeddedDriver
{
    private static void Refuse(EmbeddedThread thread, Return result, int errno)
    {
        (thread.HasUnreadError, thread.LastError) = (true, new ExtendedError(0, result, -errno));
        thread.Post(new EmbeddedWork(result, thread));
    }

    private void SendCall(EmbeddedThread thread, in TransactionData data)
    {
        EmbeddedNode? node = data.Target == 0 ? device.ContextManager : StrongReference((uint)data.Target)?.Node;
        if (node?.Owner is not { } target || target == this)
        {
            bool isDead = node is null ? data.Target == 0 : node.Owner is null;
            Refuse(thread, isDead ? Return.DeadReply : Return.FailedReply, Errno.Invalid);
            return;
        }

        int error = !data.IsOneWay && thread.Stack is { } top && top.To != thread ? Errno.Protocol : 0;
        if (error != 0 || Copy(thread, data, target, node, node.AcceptsFds, out error) is not { } call)
        {
            Refuse(thread, Return.FailedReply, error);
            return;
        }

        thread.Post(new EmbeddedWork(Return.TransactionComplete), urgent: data.IsOneWay);
        if (data.IsOneWay)
        {
            node.OneWayQueue.Enqueue(call);
            if (!node.IsOneWayBusy)
            {
                target.StartNextOneWay(node);
            }

            return;
        }

        // A process that waits further up this chain of calls gets the call on its waiting thread.
        EmbeddedTransaction? outer = thread.Stack;
        while (outer is not null && outer.From?.Process != target)
        {
            outer = outer.FromParent;
        }

        (call.From, call.FromParent, thread.Stack) = (thread, thread.Stack, call);
        if (outer?.From is { } waiting)
        {
            waiting.Post(new EmbeddedWork(Return.Transaction, call));
        }
        else
        {
            target.PostToProcess(new EmbeddedWork(Return.Transaction, call));
        }
    }

    private void SendReply(EmbeddedThread thread, in TransactionData data)
    {
        if (thread.Stack is not { } call || call.To != thread)
        {
            Refuse(thread, Return.FailedReply, Errno.Protocol);
            return;
        }

        // Whatever becomes of the reply, its sender sees success.
        thread.Stack = call.ToParent;
        int error = 0;
        EmbeddedThread? caller = call.From;
        EmbeddedTransaction? reply = caller is null ? null
            : Copy(thread, data, caller.Process, null, (call.Data.Flags & TransactionFlags.AcceptFds) != 0, out error);
        thread.Post(new EmbeddedWork(Return.TransactionComplete));
        if (reply is null)
        {
            Fail(call, caller is null ? Return.DeadReply : Return.FailedReply, error);
            return;
        }

        caller!.Stack = call.FromParent;
        caller.Post(new EmbeddedWork(Return.Reply, reply));
        Recycle(call);
    }

    /// <summary>Copies a transaction into its receiver's area, and translates its objects.</summary>
    private EmbeddedTransaction? Copy(
        EmbeddedThread thread, in TransactionData data, EmbeddedDriver target, EmbeddedNode? node, bool acceptsFds, out int error)
    {
        if (target._area?.Allocate(data.DataSize, data.OffsetsSize, node is not null && data.IsOneWay) is not { } buffer)
        {
            error = Errno.NoSpace;
            return null;
        }

        EmbeddedArea.At(data.Buffer, data.DataSize).CopyTo(EmbeddedArea.At(buffer.Address, data.DataSize));
        EmbeddedArea.At(data.Offsets, data.OffsetsSize).CopyTo(EmbeddedArea.At(buffer.OffsetsAddress, data.OffsetsSize));
        buffer.ClearOnFree = (data.Flags & TransactionFlags.ClearBuffer) != 0;
        error = TranslateObjects(thread, buffer, (int)(data.OffsetsSize / 8), target, acceptsFds);
        if (error != 0)
        {
            target.FreeBuffer(buffer);
            return null;
        }

        buffer.Target = node;
        node?.LocalStrong += 1;
        EmbeddedTransaction transaction = device.SpareTransactions.TryPop(out EmbeddedTransaction? spare) ? spare : new();
        (transaction.Buffer, transaction.IsReply) = (buffer, node is null);
        transaction.Data = data with
        {
            Target = node?.Id.Key ?? 0,
            Cookie = node?.Id.Cookie ?? 0,
            SenderPid = node is null || data.IsOneWay ? 0 : Identity.Pid ?? 0,
            SenderUid = Identity.Uid ?? 0,
            Buffer = buffer.Address,
            Offsets = buffer.OffsetsAddress,
        };
        return transaction;
    }

    private void FreeBuffer(EmbeddedBuffer buffer)
    {
        ReleaseObjects(buffer);
        if (buffer.Target is { } node)
        {
            node.LocalStrong--;
            CountsChanged(node);
            if (buffer.IsOneWay)
            {
                StartNextOneWay(node);
            }
        }

        _area!.Free(buffer);
    }

    private void StartNextOneWay(EmbeddedNode node)
    {
        node.IsOneWayBusy = node.Owner is not null && node.OneWayQueue.Count != 0;
        if (node.IsOneWayBusy)
        {
            PostToProcess(new EmbeddedWork(Return.Transaction, node.OneWayQueue.Dequeue()));
        }
    }

    /// <summary>Tells the caller; if that has gone too, the nearest caller up the chain that has not.</summary>
    private static void Fail(EmbeddedTransaction? call, Return result, int errno)
    {
        while (call is { From: null })
        {
            call = call.FromParent;
        }

        if (call?.From is { } caller)
        {
            (caller.Stack, caller.LastError, call.From) = (call.FromParent, new ExtendedError(0, result, -errno), null);
            caller.Post(new EmbeddedWork(result));
        }
    }

    private void ReleaseThread(EmbeddedThread thread)
    {
        _idle.Remove(thread);
        EmbeddedTransaction? serving = thread.Stack?.To == thread ? thread.Stack : null;
        for (EmbeddedTransaction? call = thread.Stack; call is not null;)
        {
            if (call.To == thread)
            {
                call.To = null;
                call = call.ToParent;
            }
            else
            {
                call.From = null;
                call = call.FromParent;
            }
        }

        Fail(serving, Return.DeadReply, 0);
        DropWork(thread.Todo);
    }

    private void DropWork(Queue<EmbeddedWork> queue)
    {
        while (queue.TryDequeue(out EmbeddedWork work))
        {
            if (work.Subject is EmbeddedTransaction transaction)
            {
                FreeBuffer(transaction.Buffer!);
                Fail(transaction, Return.DeadReply, 0);
            }
        }
    }

    private void Recycle(EmbeddedTransaction transaction)
    {
        (transaction.From, transaction.FromParent, transaction.To, transaction.ToParent) = (null, null, null, null);
        device.SpareTransactions.Push(transaction);
    }
}
