using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Binder;

// The caller's side: send, wait, and give up.
internal sealed partial class IPCThreadState
{
    private const uint InvalidHandle = uint.MaxValue;

    /// <summary>
    /// A reply that lands in the instant between the last poll and giving up is lost in the driver, with its buffer. Cancellations often
    /// come just as a quick call is answered, so a cancelled call first gets this long to finish.
    /// </summary>
    private static readonly TimeSpan s_cancellationGrace = TimeSpan.FromMilliseconds(10);

    private Deputy? _idleDeputy;

    /// <summary>Makes a call. The thread has entered the connection.</summary>
    public CallResult Transact(scoped in OutgoingCall call, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        // Giving up makes the driver forget the thread, which would drop the call that it is serving or silence its event loop.
        bool needsDeputy = !deadline.IsNone && !call.OneWay && (IsLooper || _servingDepth != 0);
        CallResult result = needsDeputy ? ExchangeThroughDeputy(call, deadline, out TransactionData answer) : Exchange(call, deadline, out answer);
        if (!result.IsOk || call.OneWay)
        {
            reply = result.IsOk ? ParcelReader.Empty : default;
            return result;
        }

        ParcelBuffer parcel = ParcelBuffer.Rent(_process.Format);
        _process.Replies.Attach(parcel, answer);
        result = _process.Translator.Receive(answer, parcel, out ReadOnlySpan<byte> data);
        if (result.IsOk && (answer.Flags & TransactionFlags.StatusCode) != 0)
        {
            result = new CallResult(data.Length < 4 ? BinderStatus.UnknownError : (BinderStatus)MemoryMarshal.Read<int>(data));
        }

        reply = result.IsOk ? parcel.StartReading(data) : default;
        if (!result.IsOk)
        {
            parcel.Return();
        }

        return result;
    }

    /// <summary>Sends a call from this thread and waits for its outcome. On success the caller owns the buffer of <paramref name="reply"/>.</summary>
    public CallResult Exchange(in OutgoingCall call, in CallDeadline deadline, out TransactionData reply)
    {
        reply = default;
        ParcelBuffer request = call.Request;
        Span<ulong> offsets = OffsetsFor(request);
        bool exportsObjects = false;
        if (!offsets.IsEmpty && _process.Translator.BeginSend(request, offsets, out exportsObjects) is { IsOk: false } refusal)
        {
            return refusal;
        }

        if (_process.Replies.TakeDeferred() is not 0 and var deferred)
        {
            _stream.Queue(Command.FreeBuffer, deferred);
        }

        var header = new TransactionData
        {
            Target = call.Handle,
            Code = call.Code,
            Flags = TransactionFlags.AcceptFds | (call.OneWay ? TransactionFlags.OneWay : 0) | (request.IsSensitive ? TransactionFlags.ClearBuffer : 0),
        };
        bool polls = !deadline.IsNone && !call.OneWay;
        int error = _stream.Send(Command.Transaction, header, request.Written, offsets, polls ? CommandStream.Read.No : CommandStream.Read.Wait);
        Return outcome = Return.Error;
        CallResult result = error == 0 ? AwaitOutcome(call, polls ? deadline : default, out outcome, ref reply) : CallFailures.DriverFailed;
        if (outcome == Return.Error)
        {
            Abandon(exportsObjects);
        }

        HandleInput();
        _stream.Flush();
        if (exportsObjects)
        {
            _process.Translator.EndSend(request);
        }

        if (outcome is Return.OneWaySpamSuspect or Return.TransactionPendingFrozen)
        {
            WarnOfOneWay(call, outcome);
        }

        return result;
    }

    /// <summary>The outcome is <see cref="Return.Error"/> when the call is still open in the driver.</summary>
    private CallResult AwaitOutcome(in OutgoingCall call, in CallDeadline deadline, out Return outcome, ref TransactionData reply)
    {
        int rejoins = _rejoins;
        long sent = deadline.Token.CanBeCanceled ? Stopwatch.GetTimestamp() : 0;
        bool wasQueued = false;
        while (true)
        {
            if (!_stream.HasInput && ReadMore(deadline, sent) is { IsOk: false } stopped)
            {
                outcome = Return.Error;
                return stopped;
            }

            switch (outcome = _stream.Next(out ReadOnlySpan<byte> payload))
            {
                case Return.Noop:
                    break;
                case Return.TransactionComplete or Return.OneWaySpamSuspect or Return.TransactionPendingFrozen:
                    if (call.OneWay)
                    {
                        return default;
                    }

                    wasQueued = true;
                    break;
                case Return.Reply when !call.OneWay:
                    reply = MemoryMarshal.Read<TransactionData>(payload);
                    return default;
                case Return.DeadReply:
                    return CallFailures.Dead;
                case Return.FrozenReply:
                    return CallFailures.Frozen;
                case Return.FailedReply:
                    return CallFailures.Explain(_connection, call, wasQueued);
                case Return.Error:
                    return CallFailures.DriverFailed;
                default:
                    Execute(outcome, payload);
                    if (rejoins != _rejoins)
                    {
                        // The driver failed under a nested call, and this one was dropped with it.
                        return CallFailures.DriverFailed;
                    }

                    break;
            }
        }
    }

    private CallResult ReadMore(in CallDeadline deadline, long sent)
    {
        while (!_connection.IsShutDown)
        {
            if (deadline.IsNone)
            {
                return _stream.Exchange(CommandStream.Read.Wait) == 0 ? default : CallFailures.DriverFailed;
            }

            // Acknowledgements must not wait for the reply, and a peer that keeps calling back must not outrun the deadline.
            _stream.Flush();
            BinderStatus status = deadline.Status;
            int grace = status == BinderStatus.Canceled ? (int)(s_cancellationGrace - Stopwatch.GetElapsedTime(sent)).TotalMilliseconds : 0;
            if (status != BinderStatus.Ok && grace <= 0)
            {
                return new CallResult(status);
            }

            if (grace > 0 ? _connection.Driver.Poll(grace, CancellationToken.None) : _connection.Driver.Poll(deadline.RemainingMilliseconds, deadline.Token))
            {
                return _stream.Exchange(CommandStream.Read.Ready) == 0 ? default : CallFailures.DriverFailed;
            }
        }

        return CallResult.EndpointDisposed;
    }

    /// <summary>Gives up on the open call, so that the driver throws its reply away.</summary>
    private void Abandon(bool exportsObjects)
    {
        // Leaving discards unread requests to hold the call's objects, after which the driver would never release them. They do not end
        // a wait by themselves, but the failure of a call to nowhere does.
        int outcomesDue = 1;
        if (exportsObjects && !_connection.IsShutDown)
        {
            var nowhere = new TransactionData { Target = InvalidHandle, Flags = TransactionFlags.OneWay };
            outcomesDue += _stream.Send(Command.Transaction, nowhere, default, default, CommandStream.Read.No) == 0 ? 1 : 0;
        }

        while (outcomesDue != 0 && (_stream.HasInput || TryReadWhileAbandoning()))
        {
            Return command = _stream.Next(out ReadOnlySpan<byte> payload);
            if (command is Return.Reply or Return.Transaction or Return.TransactionWithSecurityContext)
            {
                Discard(MemoryMarshal.Read<TransactionData>(payload));
            }
            else if (command is not (Return.TransactionComplete or Return.DeadReply or Return.FailedReply or Return.FrozenReply))
            {
                Execute(command, payload);
            }

            outcomesDue -= command is Return.Reply or Return.DeadReply or Return.FailedReply or Return.FrozenReply ? 1 : 0;
        }

        if (outcomesDue != 0)
        {
            Rejoin();
        }
    }

    /// <summary>Flushes first, so that the poll which finds nothing is the last step before leaving.</summary>
    private bool TryReadWhileAbandoning()
    {
        _stream.Flush();
        return !_connection.IsShutDown && !IsLooper && _connection.Driver.Poll(0, CancellationToken.None) && _stream.Exchange(CommandStream.Read.Ready) == 0;
    }

    private CallResult ExchangeThroughDeputy(in OutgoingCall call, in CallDeadline deadline, out TransactionData reply)
    {
        Deputy deputy = _idleDeputy ?? new Deputy(_process);
        _idleDeputy = null;
        CallResult result = deputy.Exchange(call, deadline, out reply);
        _idleDeputy = deputy;
        return result;
    }

    private void WarnOfOneWay(in OutgoingCall call, Return outcome)
    {
        string subject = $"One-way call {call.Code} to {call.Request.Interface ?? $"handle {call.Handle}"}";
        if (outcome == Return.OneWaySpamSuspect)
        {
            _process.Runtime.Warn(BinderWarningKind.OneWaySpam, $"{subject} was queued, but this process has nearly filled the receiver's queue. Send fewer.");
        }
        else
        {
            _process.Runtime.Warn(BinderWarningKind.OneWayToFrozen, $"{subject} was queued for a frozen process, and runs only when that thaws.");
        }
    }
}
