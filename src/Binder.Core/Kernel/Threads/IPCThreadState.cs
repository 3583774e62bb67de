using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>One thread's conversation with one device.</summary>
/// <remarks>
/// It is re-entered: a handler makes calls, and a waiting caller serves calls nested in its own. The driver keeps the same stack. Between
/// calls it holds nothing, so its thread may end unannounced.
/// </remarks>
internal sealed partial class IPCThreadState
{
    [ThreadStatic]
    private static IPCThreadState? t_mostRecent;

    private readonly ProcessState _process;
    private readonly DeviceConnection _connection;
    private readonly CommandStream _stream;

    /// <summary>This thread's state for another device.</summary>
    private IPCThreadState? _next;
    private ulong[] _offsets = [];

    private IPCThreadState(ProcessState process)
    {
        (_process, _connection) = (process, process.Connection);
        _stream = new CommandStream(_connection);
    }

    /// <summary>Whether the driver may give this thread work for the whole process.</summary>
    public bool IsLooper { get; private set; }

    /// <summary>How many times this thread has entered the connection and not yet left.</summary>
    public int Entries { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IPCThreadState For(ProcessState process) => t_mostRecent is { } state && state._process == process ? state : MoveToFront(process);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryEnter() => _connection.TryEnter() && ++Entries != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Exit()
    {
        Entries--;
        _connection.Exit();
    }

    /// <summary>Has the driver forget this thread. Any call that it was making or serving is dropped.</summary>
    public void LeaveDriver()
    {
        _stream.Flush();
        int unused = 0;
        _connection.Control(Ioctl.ThreadExit, ref unused);
        IsLooper = false;
    }

    private static IPCThreadState MoveToFront(ProcessState process)
    {
        IPCThreadState? found = null;
        for (ref IPCThreadState? link = ref t_mostRecent; link is { } state;)
        {
            if (state._process == process || (state._connection.IsShutDown && state.Entries == 0))
            {
                found = state._process == process ? state : found;
                link = state._next;
            }
            else
            {
                link = ref state._next;
            }
        }

        found ??= new IPCThreadState(process);
        found._next = t_mostRecent;
        return t_mostRecent = found;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<ulong> OffsetsFor(ParcelBuffer parcel)
    {
        if (_offsets.Length < parcel.ObjectCount)
        {
            _offsets = new ulong[Math.Max(parcel.ObjectCount, 8)];
        }

        return _offsets.AsSpan(0, parcel.ObjectCount);
    }

    /// <summary>Handles any answer but the outcome of a send.</summary>
    private void Execute(Return command, ReadOnlySpan<byte> payload)
    {
        switch (command)
        {
            case Return.Noop or Return.Ok or Return.ClearDeathNotificationDone or Return.ClearFreezeNotificationDone:
                break;
            case Return.Transaction or Return.TransactionWithSecurityContext:
                Serve(MemoryMarshal.Read<TransactionData>(payload));
                break;
            case Return.IncRefs or Return.Acquire:
                NodeId node = MemoryMarshal.Read<NodeId>(payload);
                _process.LocalObjects.ChangeCount(node.Key, +1);
                _stream.Queue(command == Return.Acquire ? Command.AcquireDone : Command.IncRefsDone, node);
                break;
            case Return.Release or Return.DecRefs:
                _process.LocalObjects.ChangeCount(MemoryMarshal.Read<NodeId>(payload).Key, -1);
                break;
            case Return.SpawnLooper:
                _process.Pool.Spawn();
                break;
            case Return.DeadBinder:
                ReportDeath(MemoryMarshal.Read<ulong>(payload));
                break;
            case Return.FrozenBinder:
                ReportFreezing(MemoryMarshal.Read<FrozenState>(payload));
                break;
            case Return.Reply:
                Discard(MemoryMarshal.Read<TransactionData>(payload));
                break;
            default:
                _process.Runtime.Warn(BinderWarningKind.TransportFailed, $"The driver sent the unexpected command 0x{(uint)command:x}, which was skipped.");
                break;
        }
    }

    private void ReportDeath(ulong cookie)
    {
        _stream.Queue(Command.DeadBinderDone, cookie);
        _stream.Flush();
        if (_process.Notifications.Find(cookie) is { IsFreeze: false } notification)
        {
            if (notification.Handle.Number == 0)
            {
                _process.Handles.RetireManager(notification.Handle.Generation);
            }

            notification.Watch.PublishDeath();
        }
    }

    private void ReportFreezing(FrozenState state)
    {
        // Acknowledging comes second: it lets the next change through, perhaps to another thread.
        if (_process.Notifications.Find(state.Cookie) is { IsFreeze: true } notification)
        {
            notification.Watch.Publish(state.IsFrozen != 0);
        }

        _stream.Queue(Command.FreezeNotificationDone, state.Cookie);
    }

    /// <summary>Frees a transaction that nobody wants, and closes its descriptors.</summary>
    private void Discard(in TransactionData transaction)
    {
        ParcelBuffer parcel = ParcelBuffer.Rent(_process.Format);
        _process.Translator.Receive(transaction, parcel, out _, descriptorsOnly: true);
        parcel.Return();
        _stream.Queue(Command.FreeBuffer, transaction.Buffer);
    }
}
