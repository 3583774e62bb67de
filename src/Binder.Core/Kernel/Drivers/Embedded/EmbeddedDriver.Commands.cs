using System.Runtime.InteropServices;

namespace Binder;

// The two halves of BINDER_WRITE_READ.
internal sealed partial class EmbeddedDriver
{
    private const int LargestItem = 76;

    private int Write(EmbeddedThread thread, ref WriteReadBlock block)
    {
        while (block.WriteConsumed < block.WriteSize && !thread.HasUnreadError)
        {
            ReadOnlySpan<byte> rest = EmbeddedArea.At(block.WriteBuffer + block.WriteConsumed, block.WriteSize - block.WriteConsumed);
            uint code = MemoryMarshal.Read<uint>(rest);
            if (!Run(thread, (Command)code, rest[4..]))
            {
                return Errno.Invalid;
            }

            block.WriteConsumed += 4 + (ulong)Protocol.PayloadSize(code);
        }

        return 0;
    }

    private bool Run(EmbeddedThread thread, Command command, ReadOnlySpan<byte> payload)
    {
        switch (command)
        {
            case Command.Transaction:
                SendCall(thread, MemoryMarshal.Read<TransactionData>(payload));
                break;
            case Command.Reply:
                SendReply(thread, MemoryMarshal.Read<TransactionData>(payload));
                break;
            case Command.FreeBuffer:
                if (_area?.Find(MemoryMarshal.Read<ulong>(payload)) is { IsDelivered: true } buffer)
                {
                    FreeBuffer(buffer);
                }

                break;
            case Command.IncRefs or Command.Acquire or Command.Release or Command.DecRefs:
                return ChangeCount(command, MemoryMarshal.Read<uint>(payload));
            case Command.IncRefsDone or Command.AcquireDone:
                Acknowledge(MemoryMarshal.Read<NodeId>(payload), strong: command == Command.AcquireDone);
                break;
            case Command.RegisterLooper:
                (_isSpawnRequested, thread.IsLooper) = (false, true);
                _spawnedThreads++;
                break;
            case Command.EnterLooper:
                thread.IsLooper = true;
                break;
            case Command.RequestDeathNotification:
                RequestDeathNotification(MemoryMarshal.Read<HandleCookie>(payload));
                break;
            case Command.ClearDeathNotification:
                ClearDeathNotification(thread, MemoryMarshal.Read<HandleCookie>(payload));
                break;
            default:
                return command is Command.ExitLooper or Command.DeadBinderDone;
        }

        return true;
    }

    /// <summary>False when the thread has to wait for its wake-up, and then try again.</summary>
    private bool TryRead(EmbeddedThread thread, ref WriteReadBlock block)
    {
        Span<byte> buffer = EmbeddedArea.At(block.ReadBuffer, block.ReadSize);
        var output = new CommandWriter(buffer[(int)block.ReadConsumed..]);
        if (block.ReadConsumed == 0)
        {
            output.Put(Return.Noop);
        }

        lock (device.Lock)
        {
            _idle.Remove(thread);
            bool takesProcessWork = thread.TakesProcessWork;
            bool hadWork = HasWork(thread);
            bool goOn = hadWork;
            while (goOn && buffer.Length - (int)block.ReadConsumed - output.Length >= LargestItem
                && (thread.Todo.TryDequeue(out EmbeddedWork work) || (takesProcessWork && _todo.TryDequeue(out work))))
            {
                thread.HasUrgentWork &= thread.Todo.Count != 0;
                goOn = Deliver(thread, work, ref output);
            }

            if (!_isInterrupted && (!hadWork || (int)block.ReadConsumed + output.Length == 4))
            {
                thread.Wake.Reset();
                if (HasWork(thread))
                {
                    thread.Wake.Set();
                }
                else if (thread.TakesProcessWork)
                {
                    _idle.Add(thread);
                }

                return false;
            }

            if (thread.IsLooper && !_isSpawnRequested && _idle.Count == 0 && _spawnedThreads < _maxThreads)
            {
                _isSpawnRequested = true;
                MemoryMarshal.Write(buffer, Return.SpawnLooper);
            }
        }

        block.ReadConsumed += (ulong)output.Length;
        return true;
    }

    /// <summary>False when the read must end here, as the item will run user code.</summary>
    private bool Deliver(EmbeddedThread thread, EmbeddedWork work, ref CommandWriter output)
    {
        switch (work.Subject)
        {
            case EmbeddedNode node:
                if ((node.Sender ?? thread) == thread)
                {
                    node.Sender = null;
                    ReportCounts(node, ref output);
                }

                return true;
            case EmbeddedTransaction transaction:
                output.Put(transaction.IsReply ? Return.Reply : Return.Transaction);
                output.Put(transaction.Data);
                transaction.Buffer!.IsDelivered = true;
                transaction.Buffer = null;
                if (transaction.IsReply || transaction.Data.IsOneWay)
                {
                    Recycle(transaction);
                }
                else
                {
                    (transaction.To, transaction.ToParent, thread.Stack) = (thread, thread.Stack, transaction);
                }

                return false;
            default:
                thread.HasUnreadError &= work.Subject != thread;
                output.Put(work.Command);
                if (Protocol.PayloadSize((uint)work.Command) != 0)
                {
                    output.Put(work.Cookie);
                }

                return work.Command != Return.DeadBinder;
        }
    }
}
