using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>One socket of a session. Apart from its outbox and the state that the session guards, only its owner uses it.</summary>
/// <remarks>
/// Messages have no call ids: a reply answers the innermost call. So a call that is given up still has its reply to come, and the
/// replies to the calls around it have to wait for that. Both are kept in the unwinding queue, which needs no thread of its own.
/// </remarks>
internal sealed partial class RpcConnection(RpcSession session, int socket, bool isOutgoing, CallerIdentity peer) : ParkedSocket(socket)
{
    /// <summary>The fallback when there is no descriptor left to be woken by.</summary>
    private const int CancellationCheckMilliseconds = 10;

    private readonly RpcSession _session = session;
    private readonly RpcHost _host = session.Host;
    private readonly Inbox _inbox = new(session.Host.Calls, socket, session.AskedForDescriptors, session.Host.MaxMessageSize);

    /// <summary>
    /// A thread that blocks in a read is also woken, for nothing, when the peer takes what it sent. On one core that costs two context
    /// switches, so there the wait is a poll; and spinning would only keep the peer from running.
    /// </summary>
    private readonly bool _sharesCore = Cores.IsSharedWith(peer.Pid);

    /// <summary>In order: null for a reply to receive and drop, else a reply to send. Null when there is nothing to unwind.</summary>
    private Queue<KeptMessage?>? _unwinding;
    private int _cancellationEvent = -1;
    private bool _awaitsInit;

    public Outbox Outbox { get; } = new(session.Host.Calls, socket);

    /// <summary>Whether this side starts the calls.</summary>
    public bool IsOutgoing => isOutgoing;

    /// <summary>Dialled, and not yet answered: if it closes, the server refused it, and the session goes on.</summary>
    public bool IsProvisional { get; set; }

    public bool HasReachedEnd { get; private set; }

    public bool HasCarriedOneWay { get; set; }

    // The session's lock guards these.
    public bool IsOwned { get; set; } = true;

    public bool IsIdle { get; set; }

    public bool IsInTwoWayCall { get; set; }

    public bool IsClosed { get; private set; }

    public Readiness ArmedFor { get; set; }

    public bool IsAvailable => IsIdle && !IsOwned;

    public bool CanNest => _unwinding is null;

    /// <summary>Whether all that was started on it has finished.</summary>
    public bool IsSettled => _unwinding is null && !Outbox.HasBacklog;

    /// <summary>What to wait for. A whole message is left unread only while the peer is not reading.</summary>
    public Readiness Interest => _inbox.HasMessage ? Readiness.Writable : Readiness.Readable | (Outbox.HasBacklog ? Readiness.Writable : 0);

    /// <summary>As a client: sends the header that starts a session, or joins this one.</summary>
    public void Introduce(int version)
    {
        var header = new ConnectionHeader
        {
            Version = (uint)version,
            Options = isOutgoing ? default : ConnectionHeader.Incoming,
            DescriptorMode = _session.AskedForDescriptors ? ConnectionHeader.UnixDescriptors : default,
            SessionIdSize = (ushort)_session.Id.Length,
        };
        _awaitsInit = !isOutgoing;
        Greet([.. RpcWire.BytesOf(in header), .. _session.Id, .. isOutgoing ? RpcWire.Init : default]);
    }

    /// <summary>Sends this side's part of the handshake.</summary>
    public void Greet(ReadOnlySpan<byte> bytes)
    {
        if (!bytes.IsEmpty && Outbox.Send(bytes, default) != Sent.Accepted)
        {
            Posix.ShutDown(Socket);
        }
    }

    /// <summary>As a client: reads the version that the server chose for a new session.</summary>
    public BinderStatus AwaitVersion(in CallDeadline deadline, out uint version)
    {
        version = 0;
        BinderStatus status = BinderStatus.Ok;
        while (_inbox.Unread.Length < sizeof(long) && (status = Wait(in deadline)) == BinderStatus.Ok)
        {
        }

        if (status == BinderStatus.Ok)
        {
            version = MemoryMarshal.Read<uint>(_inbox.Unread);
            _inbox.Skip(sizeof(long));
        }

        return status;
    }

    /// <summary>As a client: waits until the server has taken an incoming connection into the session.</summary>
    public BinderStatus AwaitInit(in CallDeadline deadline)
    {
        try
        {
            BinderStatus status = BinderStatus.Ok;
            while (!TryTakeInit() && (status = Wait(in deadline)) == BinderStatus.Ok)
            {
            }

            return status;
        }
        catch (ProtocolViolation violation)
        {
            _session.Refuse(violation);
            return BinderStatus.DeadObject;
        }
    }

    /// <summary>Ends this thread's ownership.</summary>
    public void Release()
    {
        if (!_inbox.Unread.IsEmpty && !_session.IsCut && !(isOutgoing && IsSettled) && !Outbox.IsCongested && HasWork())
        {
            // No event will come for what has been read already.
            _host.Pool.Post(this);
        }
        else
        {
            _session.Release(this);
        }
    }

    /// <summary>Under the session's lock, by the owner or when there is none.</summary>
    public void Close()
    {
        IsClosed = IsOwned = true;
        _host.Pool.Forget(this);
        Outbox.Close();
        _inbox.Close();
        while (_unwinding is { Count: > 0 })
        {
            _unwinding.Dequeue()?.Free();
        }

        Posix.Close(Socket);
        if (_cancellationEvent >= 0)
        {
            Posix.Close(_cancellationEvent);
        }
    }

    private bool HasWork()
    {
        try
        {
            return Next() != Command.None;
        }
        catch (ProtocolViolation violation)
        {
            _session.Refuse(violation);
            return false;
        }
    }

    private bool TryTakeInit()
    {
        if (_awaitsInit && _inbox.Unread.Length >= RpcWire.Init.Length)
        {
            if (!RpcWire.IsInit(_inbox.Unread))
            {
                throw new ProtocolViolation("did not start a connection for callbacks with an init");
            }

            _inbox.Skip(RpcWire.Init.Length);
            _awaitsInit = IsProvisional = false;
        }

        return !_awaitsInit;
    }

    /// <summary>Handles the releases that have been read, and gives the message after them if it can be handled now.</summary>
    private Command Next()
    {
        if (_awaitsInit && !TryTakeInit())
        {
            return Command.None;
        }

        Command command;
        while ((command = _inbox.Peek()) == Command.Release)
        {
            ReleaseMessage release = MemoryMarshal.Read<ReleaseMessage>(_inbox.Message);
            _inbox.Skip();
            _session.Objects.Repay(release.Address, release.Amount);
        }

        return command == Command.Transact && Outbox.IsCongested ? Command.None : command;
    }

    /// <summary>Waits until something may have changed. <see cref="BinderStatus.DeadObject"/> at the end of the stream.</summary>
    private BinderStatus Wait(in CallDeadline deadline)
    {
        if (!deadline.IsNone && deadline.Status is not BinderStatus.Ok and var late)
        {
            return late;
        }

        Received received = Received.Nothing;
        if (!Outbox.HasBacklog && !_inbox.HasMessage)
        {
            received = Spin(in deadline);
            if (received == Received.Nothing && deadline.IsNone && !_sharesCore)
            {
                received = _inbox.Fill(wait: true);
            }
        }

        if (received == Received.Nothing)
        {
            Readiness ready = Poll(in deadline);
            Flush();
            received = _inbox.HasMessage ? ((ready & Readiness.Ended) == 0 ? Received.Nothing : Received.End)
                : (ready & ~Readiness.Writable) != 0 ? _inbox.Fill(wait: false)
                : Received.Nothing;
        }

        HasReachedEnd |= received == Received.End;
        return received == Received.End ? BinderStatus.DeadObject : BinderStatus.Ok;
    }

    private Received Spin(in CallDeadline deadline)
    {
        Received received = Received.Nothing;
        if (_host.SpinTicks != 0 && !_sharesCore)
        {
            long until = Stopwatch.GetTimestamp() + _host.SpinTicks;
            while ((received = _inbox.Fill(wait: false)) == Received.Nothing && Stopwatch.GetTimestamp() < until && deadline.Status == BinderStatus.Ok)
            {
            }
        }

        return received;
    }

    private Readiness Poll(in CallDeadline deadline)
    {
        int milliseconds = deadline.RemainingMilliseconds;
        if (!deadline.Token.CanBeCanceled)
        {
            return (Readiness)Math.Max(0, _host.Calls.Wait(Socket, Interest, -1, milliseconds));
        }

        if (_cancellationEvent < 0 && (_cancellationEvent = Posix.CreateEvent(0, Posix.CloseOnExec | Posix.NonBlocking)) < 0)
        {
            return (Readiness)Math.Max(0, _host.Calls.Wait(Socket, Interest, -1, (int)Math.Min((uint)milliseconds, CancellationCheckMilliseconds)));
        }

        // Disposing the registration waits for its callback, so that never meets a closed descriptor.
        int ready;
        using (deadline.Token.UnsafeRegister(static connection => Posix.SignalEvent(((RpcConnection)connection!)._cancellationEvent), this))
        {
            ready = _host.Calls.Wait(Socket, Interest, _cancellationEvent, milliseconds);
        }

        if (deadline.Token.IsCancellationRequested)
        {
            Posix.ResetEvent(_cancellationEvent);
        }

        return (Readiness)Math.Max(0, ready);
    }

    private void Flush()
    {
        if (!Outbox.Flush())
        {
            Break();
        }
    }

    /// <summary>After a failed write. What the peer sent before can still be read, and then comes the end.</summary>
    private void Break()
    {
        Outbox.Close();
        Posix.ShutDown(Socket);
    }
}
