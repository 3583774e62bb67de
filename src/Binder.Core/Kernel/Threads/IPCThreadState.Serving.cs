using System.Runtime.CompilerServices;

namespace Binder;

// The server's side: wait for work, run it, reply.
internal sealed partial class IPCThreadState
{
    /// <summary>A peer that answers every callback with another call could otherwise overflow this thread's stack.</summary>
    public const int MaxNesting = 256;

    private int _servingDepth;
    private int _rejoins;

    /// <summary>Set on a deputy's thread, whose nested calls run on the thread that it acts for.</summary>
    public Deputy? ActsFor { get; set; }

    public void BecomeLooper(Command how)
    {
        _stream.Queue(how);
        _stream.Flush();
        IsLooper = true;
    }

    /// <summary>Serves until the connection shuts down. The thread has entered it.</summary>
    public void Loop(Command how)
    {
        BecomeLooper(how);
        int error = 0;
        while (!_connection.IsShutDown && (error = _stream.Exchange(CommandStream.Read.Wait)) == 0)
        {
            HandleInput();
        }

        if (error != 0 && !_connection.IsShutDown)
        {
            _process.Runtime.Warn(BinderWarningKind.TransportFailed, $"A serving thread ended, as the driver failed: {Libc.Describe(error)}.");
        }

        _stream.Queue(Command.ExitLooper);
        LeaveDriver();
    }

    /// <summary>Handles one read's worth of work if there is any, without waiting. The thread has entered the connection.</summary>
    public bool HandleReady()
    {
        bool isReady = _connection.Driver.Poll(0, CancellationToken.None) && _stream.Exchange(CommandStream.Read.Ready) == 0;
        HandleInput();
        _stream.Flush();
        return isReady;
    }

    /// <summary>Runs an incoming call's handler on this thread.</summary>
    public BinderStatus Dispatch(in TransactionData call, ParcelBuffer reply)
    {
        ParcelBuffer request = ParcelBuffer.Rent(reply.Format);
        (BinderStatus status, string? reason) = _process.Translator.Receive(call, request, out ReadOnlySpan<byte> data);
        if (status != BinderStatus.Ok && call.IsOneWay)
        {
            _process.Runtime.Warn(BinderWarningKind.BadRequest, $"A one-way call from user {call.SenderUid} was dropped: {reason}.");
        }

        if (_servingDepth != 0 && (_servingDepth >= MaxNesting || !RuntimeHelpers.TryEnsureSufficientExecutionStack()))
        {
            _process.Runtime.Warn(BinderWarningKind.BadRequest, $"A call was refused, as {_servingDepth} others are nested on its thread.");
            status = BinderStatus.NoMemory;
        }

        if (status == BinderStatus.Ok)
        {
            var caller = new CallerIdentity(call.SenderPid == 0 ? null : call.SenderPid, call.SenderUid);
            _servingDepth++;
            status = _process.LocalObjects.Find(call.Target) is { } target
                ? _process.Runtime.Serve(target, call.Code, call.IsOneWay, caller, request.StartReading(data), reply)
                : BinderStatus.DeadObject;
            _servingDepth--;
        }

        request.Return();
        return status;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void HandleInput()
    {
        while (_stream.HasInput)
        {
            Execute(_stream.Next(out ReadOnlySpan<byte> payload), payload);
        }
    }

    private void Serve(in TransactionData call)
    {
        bool occupiesPool = IsLooper && _servingDepth == 0;
        _process.Runtime.EnterCall();
        if (occupiesPool)
        {
            _process.Pool.EnterBusy();
        }

        ParcelBuffer reply = ParcelBuffer.Rent(_process.Format);
        BinderStatus status = ActsFor is { } deputy ? deputy.DispatchOnPrincipal(call, reply) : Dispatch(call, reply);

        // Only now: freeing a one-way call's buffer starts the next one.
        _stream.Queue(Command.FreeBuffer, call.Buffer);
        if (!call.IsOneWay)
        {
            SendReply(status, reply, call.Flags & TransactionFlags.ClearBuffer);
        }

        reply.Return();
        _process.Runtime.ExitCall();
        if (occupiesPool)
        {
            _process.Pool.ExitBusy();
        }
    }

    private void SendReply(BinderStatus status, ParcelBuffer reply, TransactionFlags flags)
    {
        bool exportsObjects = false;
        if (status != BinderStatus.Ok)
        {
            reply.Truncate();
            new ParcelWriter(reply).WriteInt32((int)status);
            flags |= TransactionFlags.StatusCode;
        }
        else if (reply.ObjectCount != 0 && _process.Translator.BeginSend(reply, OffsetsFor(reply), out exportsObjects) is { IsOk: false } refusal)
        {
            Dispatcher.ReplaceWithError(reply, $"The reply cannot be sent: {refusal.Reason}.");
        }

        var header = new TransactionData { Flags = flags | (reply.IsSensitive ? TransactionFlags.ClearBuffer : 0) };
        int error = _stream.Send(Command.Reply, header, reply.Written, OffsetsFor(reply), CommandStream.Read.Wait);

        // What follows the acknowledgement may be the outcome of an outer call, and is left for that call's own loop.
        while (error == 0 && (_stream.HasInput || (error = _stream.Exchange(CommandStream.Read.Wait)) == 0))
        {
            Return command = _stream.Next(out ReadOnlySpan<byte> payload);
            if (command is Return.TransactionComplete or Return.DeadReply or Return.FailedReply or Return.FrozenReply)
            {
                break;
            }

            Execute(command, payload);
        }

        if (error != 0)
        {
            // Otherwise the caller would wait for ever; this way it gets a dead-object error.
            _process.Runtime.Warn(BinderWarningKind.TransportFailed, $"A reply could not be sent: {Libc.Describe(error)}.");
            Rejoin();
        }

        if (exportsObjects)
        {
            _process.Translator.EndSend(reply);
        }
    }

    /// <summary>Drops every call on this thread's stack in the driver, and goes on as the same kind of thread.</summary>
    private void Rejoin()
    {
        bool wasLooper = IsLooper;
        _rejoins++;
        LeaveDriver();
        if (wasLooper)
        {
            BecomeLooper(Command.EnterLooper);
        }
    }
}
