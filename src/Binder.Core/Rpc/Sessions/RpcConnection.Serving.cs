using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder.Rpc;

internal sealed partial class RpcConnection : IQueuedWork
{
    /// <summary>How long a thread waits for the connection's next call before it parks it.</summary>
    private const int LingerMilliseconds = 100;

    /// <summary>The connections whose two-way calls this thread is serving, outermost first.</summary>
    [ThreadStatic]
    private static List<RpcConnection>? t_serving;

    private bool _hasReceiveTimeout;

    /// <summary>The connection on which the session's peer is waiting for this thread.</summary>
    public static RpcConnection? ServingOnThisThread(RpcSession session)
    {
        List<RpcConnection>? serving = t_serving;
        for (int i = (serving?.Count ?? 0) - 1; i >= 0; i--)
        {
            if (serving![i]._session == session)
            {
                return serving[i];
            }
        }

        return null;
    }

    public override void OnReady(Worker worker, Readiness ready)
    {
        if (_session.TryOwn(this, ready))
        {
            Run(worker);
        }
    }

    /// <summary>Handles what the peer has sent, on a worker that owns the connection, and then gives the connection up.</summary>
    public void Run(Worker worker)
    {
        try
        {
            if (!ServeUntilIdle(worker))
            {
                return;
            }
        }
        catch (ProtocolViolation violation)
        {
            _session.Refuse(violation);
        }
        catch (OutOfMemoryException)
        {
            _session.Refuse(new ProtocolViolation("needs more memory than this process has left"));
        }

        _inbox.Shrink();
        _session.Release(this);
    }

    public void Abandon()
    {
        HasReachedEnd = true;
        _session.Release(this);
    }

    /// <summary>False if the connection was handed on, to wait for a slot or for room in the queue of one-way calls.</summary>
    private bool ServeUntilIdle(Worker worker)
    {
        // A thread that is not lingering reads once, so that no peer can keep it from the others.
        bool mayRead = true, lingers = false;
        Flush();
        while (!_session.IsCut)
        {
            Command command = Next();
            if (command == Command.None)
            {
                worker.LeaveSlot();
                if (_inbox.HasMessage || !(mayRead || lingers))
                {
                    break;
                }

                Received received = lingers && !Outbox.HasBacklog ? Linger() : _inbox.Fill(wait: false);
                if (received != Received.Bytes)
                {
                    HasReachedEnd = received == Received.End;
                    break;
                }

                mayRead = false;
                continue;
            }

            if (command == Command.Reply)
            {
                Unwind();
                continue;
            }

            TransactHeader header = PeekTransact();
            if (isOutgoing && _unwinding is null)
            {
                throw new ProtocolViolation("made a call on a connection that is for calls to it");
            }

            if (header.IsOneWay)
            {
                if (_session.OneWayCalls.TryPause(this))
                {
                    return false;
                }

                // This thread parks or queues the connection, and then finds the call in the pool's queue.
                worker.LeaveSlot();
                QueueOneWay(in header, wake: false);
                mayRead = lingers = false;
            }
            else if (TargetOf(in header) is var target && target is null or InlineBinder)
            {
                Serve(in header, target);
            }
            else if (worker.TryEnterSlot())
            {
                _session.BeginCallback();
                Serve(in header, target);
                _session.EndCallback();
                worker.LeaveSlot();
                lingers = !isOutgoing && worker.TryLinger();
            }
            else
            {
                _host.Pool.Post(this, wake: false);
                return false;
            }
        }

        return true;
    }

    private Received Linger()
    {
        if (_sharesCore)
        {
            return _host.Calls.Wait(Socket, Readiness.Readable, -1, LingerMilliseconds) > 0 ? _inbox.Fill(wait: false) : Received.Nothing;
        }

        _hasReceiveTimeout = _hasReceiveTimeout || SocketOptions.SetReceiveTimeout(Socket, LingerMilliseconds);
        Received received = Spin(default);
        return received == Received.Nothing ? _inbox.Fill(wait: _hasReceiveTimeout) : received;
    }

    private TransactHeader PeekTransact() => MemoryMarshal.Read<TransactHeader>(_inbox.Message[CommandHeader.Size..]);

    private CallResult TakeRequest(in TransactHeader header, ParcelBuffer parcel, out (int Start, int Length) place)
    {
        parcel.IsSensitive = header.IsSensitive;
        return ParcelCodec.Decode(_session, _inbox, CommandHeader.Size + TransactHeader.Size, header.ParcelSize, parcel, out place);
    }

    private void QueueOneWay(in TransactHeader header, bool wake)
    {
        LocalNode target = _session.Objects.Find(header.Target);
        OneWayCall call = OneWayCall.Rent();
        (call.Header, call.Caller, HasCarriedOneWay) = (header, peer, true);
        try
        {
            CallResult refusal = TakeRequest(in header, call.Parcel, out (int Start, int Length) place);
            call.SetData(place.Start, place.Length, refusal);
        }
        catch (ProtocolViolation)
        {
            call.Return();
            throw;
        }

        OneWayLane? lane = _session.OneWayCalls.Add(target, call);
        if (lane is not null && target.Binder is InlineBinder)
        {
            lane.Run();
        }
        else if (lane is not null)
        {
            _host.Pool.Post(lane, wake);
        }
    }

    /// <summary>Null for the session itself.</summary>
    private LocalBinder? TargetOf(in TransactHeader header) => header.Target.IsNone ? null : _session.Objects.Find(header.Target).Binder;

    /// <summary>Runs the two-way call that is first in the inbox, and answers it.</summary>
    private void Serve(in TransactHeader header, LocalBinder? target)
    {
        ParcelBuffer request = ParcelBuffer.Rent(ParcelFormat.Rpc);
        ParcelBuffer reply = ParcelBuffer.Rent(ParcelFormat.Rpc);
        List<RpcConnection> serving = t_serving ??= [];

        // This call is inside whatever was given up before, so it unwinds first.
        Queue<KeptMessage?>? outer = _unwinding;
        _unwinding = null;
        serving.Add(this);
        _host.Runtime.EnterCall();
        try
        {
            BinderStatus status = TakeRequest(in header, request, out (int Start, int Length) place).Status;
            if (serving.Count > 1 && (serving.Count > RpcLimits.Nesting || !RuntimeHelpers.TryEnsureSufficientExecutionStack()))
            {
                status = BinderStatus.NoMemory;
                _host.WarnOfPeer($"A call from {_session.PeerName} was refused: it is nested {serving.Count} deep.");
            }

            if (status == BinderStatus.Ok)
            {
                ParcelReader data = request.StartReading(request.Bytes.AsSpan(place.Start, place.Length));
                status = target is null
                    ? _session.Answer((SessionCall)header.Code, data, new ParcelWriter(reply))
                    : _host.Runtime.Serve(target, header.Code, oneWay: false, peer, data, reply);
            }

            // Objects that nobody took are released ahead of the reply, while the peer is sure to be reading.
            request.Clear();
            Answer(header.Target, status, reply);
        }
        finally
        {
            reply.Return();
            request.Return();
            serving.RemoveAt(serving.Count - 1);
            _host.Runtime.ExitCall();
            ResumeUnwinding(outer);
        }

        if (_unwinding?.Count > 2 * RpcLimits.Nesting)
        {
            throw new ProtocolViolation("keeps making nested calls, and answers none of the calls around them");
        }
    }

    private void ResumeUnwinding(Queue<KeptMessage?>? outer)
    {
        while (_unwinding is not null && outer is { Count: > 0 })
        {
            _unwinding.Enqueue(outer.Dequeue());
        }

        _unwinding ??= outer;
    }

    private void Answer(NodeAddress target, BinderStatus status, ParcelBuffer reply)
    {
        EncodedParcel encoded = default;
        if (status == BinderStatus.Ok)
        {
            int headerSize = RpcWire.ReplyHeaderSize(_session.Version);
            CallResult result = _session.Prepare(reply, headerSize, default);
            result = result.IsOk ? ParcelCodec.Encode(_session, reply, out encoded) : result;
            status = result.IsOk ? BinderStatus.Ok : ReplaceUnsendable(result, reply, out encoded);
        }

        // libbinder takes descriptors only with the first byte of their own message, so the repayment cannot share that write.
        if (!encoded.Descriptors.IsEmpty && !target.IsNone)
        {
            _session.Objects.Owe(target);
            _session.SendReleases();
            target = default;
        }

        Sent sent = SendReply(target, status, in encoded);
        if (sent == Sent.Refused && status == BinderStatus.Ok)
        {
            ParcelCodec.Undo(_session, reply, reply.ObjectCount);
            sent = SendReply(target, BinderStatus.NoMemory, default);
        }

        if (sent != Sent.Accepted)
        {
            Break();
        }
    }

    private BinderStatus ReplaceUnsendable(CallResult failure, ParcelBuffer reply, out EncodedParcel encoded)
    {
        encoded = default;
        if (_session.HasEnded)
        {
            return failure.Status;
        }

        string message = $"A reply of {reply.Position} bytes cannot be sent: {failure.Reason}.";
        _host.Runtime.Warn(BinderWarningKind.HandlerFailed, message);
        if (failure.Status != BinderStatus.InvalidOperation)
        {
            return failure.Status;
        }

        // No status would tell the caller what went wrong.
        Dispatcher.ReplaceWithError(reply, message);
        return ParcelCodec.Encode(_session, reply, out encoded).Status;
    }

    /// <summary>Sends the reply and, in the same write, the repayment for its call's target unless that is none.</summary>
    private Sent SendReply(NodeAddress target, BinderStatus status, scoped in EncodedParcel encoded)
    {
        int headerSize = RpcWire.ReplyHeaderSize(_session.Version);
        var whole = new ReplyHead(
            new ReleaseMessage(target, 1),
            new CommandHeader { Command = Command.Reply, BodySize = (uint)(headerSize + encoded.Body.Length) },
            new ReplyHeader { Status = status, ParcelSize = encoded.ParcelSize });
        ReadOnlySpan<byte> head = RpcWire.BytesOf(in whole)[(target.IsNone ? ReleaseMessage.Size : 0)..(ReleaseMessage.Size + CommandHeader.Size + headerSize)];
        if (_unwinding is null)
        {
            return Outbox.Send(head, encoded.Body, encoded.Descriptors);
        }

        if (KeptMessage.Copy(head, encoded.Body, encoded.Descriptors) is not { } kept)
        {
            return Sent.Refused;
        }

        _unwinding.Enqueue(kept);
        return Sent.Accepted;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct ReplyHead(ReleaseMessage Repayment, CommandHeader Command, ReplyHeader Reply);
}
