using System.Runtime.InteropServices;

namespace Binder.Rpc;

internal sealed partial class RpcConnection
{
    /// <summary>A peer that blocks on writing repayments stops reading, so a sender of one-way calls reads them now and then.</summary>
    private const int OneWayCallsPerRead = 64;

    private static readonly CallResult s_refused = new(BinderStatus.NoMemory,
        "the system has no memory for the message, or too many file descriptors are on their way");

    private uint _oneWayCalls;

    /// <summary>Sends a checked request and, unless it is one-way, serves the peer's nested calls until the reply comes.</summary>
    public CallResult Call(RemoteNode? target, uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        reply = default;
        try
        {
            CallResult result = oneWay && Outbox.IsCongested
                ? new CallResult(BinderStatus.WouldBlock, "the peer is not reading its one-way calls")
                : SendRequest(target, code, request, oneWay);
            if (!result.IsOk)
            {
                return result;
            }

            if (!oneWay)
            {
                return AwaitReply(request.IsSensitive, in deadline, out reply);
            }

            result = FinishOneWay(in deadline);
            reply = result.IsOk ? ParcelReader.Empty : default;
            return result;
        }
        catch (Exception exception) when (exception is ProtocolViolation or OutOfMemoryException)
        {
            // After either, it is not known where the next message starts.
            reply.Dispose();
            reply = default;
            _session.Refuse(exception as ProtocolViolation ?? new ProtocolViolation("needs more memory than this process has left"));
            return _session.Ending;
        }
    }

    private CallResult SendRequest(RemoteNode? target, uint code, ParcelBuffer request, bool oneWay)
    {
        CallResult result = ParcelCodec.Encode(_session, request, out EncodedParcel encoded);
        if (!result.IsOk)
        {
            return result;
        }

        var header = new TransactHeader
        {
            Target = target is null ? default : ObjectTable.Mention(target),
            Code = code,
            Flags = (oneWay ? RpcWire.OneWayFlag : 0) | (request.IsSensitive ? RpcWire.ClearBufferFlag : 0),
            OneWayNumber = oneWay ? Interlocked.Increment(ref target!.NextOneWay) - 1 : 0,
        };
        Sent sent = SendTransact(header, in encoded);
        if (sent == Sent.Refused)
        {
            ParcelCodec.Undo(_session, request, request.ObjectCount);
            if (oneWay)
            {
                // The peer would wait for this number for ever, so a ping takes its turn.
                header.Code = MetaCodes.Ping;
                return SendTransact(header, default) == Sent.Accepted ? s_refused : Lost();
            }

            if (target is not null)
            {
                _session.Objects.Repay(target.Address, 1);
            }

            return s_refused;
        }

        return sent == Sent.Accepted ? default : Lost();
    }

    private Sent SendTransact(TransactHeader header, scoped in EncodedParcel encoded)
    {
        header.ParcelSize = encoded.ParcelSize;
        var head = new TransactHead(new CommandHeader { Command = Command.Transact, BodySize = (uint)(TransactHeader.Size + encoded.Body.Length) }, header);
        return Outbox.Send(RpcWire.BytesOf(in head), encoded.Body, encoded.Descriptors);
    }

    private CallResult AwaitReply(bool isSensitive, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        reply = default;
        while (true)
        {
            switch (Next())
            {
                case Command.Reply when _unwinding is null:
                    CallResult result = TakeReply(isSensitive, out reply);
                    _ = _inbox.Unread.IsEmpty ? default : Next();
                    return result;
                case Command.Reply:
                    Unwind();
                    break;
                case Command.Transact when PeekTransact() is { IsOneWay: false } nested:
                    Serve(in nested, TargetOf(in nested));
                    break;
                case Command.Transact:
                    QueueOneWay(PeekTransact(), wake: true);
                    break;
                default:
                    BinderStatus status = Wait(in deadline);
                    if (status == BinderStatus.DeadObject)
                    {
                        return Lost();
                    }

                    if (status != BinderStatus.Ok)
                    {
                        (_unwinding ??= new()).Enqueue(null);
                        return new CallResult(status);
                    }

                    break;
            }
        }
    }

    private CallResult TakeReply(bool isSensitive, out ParcelReader reply)
    {
        reply = default;
        IsProvisional = false;
        int headerSize = RpcWire.ReplyHeaderSize(_session.Version);
        ReadOnlySpan<byte> body = _inbox.Message[CommandHeader.Size..];
        if (body.Length < headerSize)
        {
            throw new ProtocolViolation($"sent a reply of {body.Length} bytes, which is shorter than its header");
        }

        ReplyHeader header = headerSize == ReplyHeader.Size ? MemoryMarshal.Read<ReplyHeader>(body) : new() { Status = MemoryMarshal.Read<BinderStatus>(body) };
        ParcelBuffer parcel = ParcelBuffer.Rent(ParcelFormat.Rpc);
        parcel.IsSensitive = isSensitive;
        CallResult result = new(BinderStatus.UnknownError);
        try
        {
            result = ParcelCodec.Decode(_session, _inbox, CommandHeader.Size + headerSize, header.ParcelSize, parcel, out (int Start, int Length) place);
            result = header.Status == BinderStatus.Ok ? result : new CallResult(header.Status, Explain(header.Status));
            reply = result.IsOk ? parcel.StartReading(parcel.Bytes.AsSpan(place.Start, place.Length)) : default;
            return result;
        }
        finally
        {
            if (!result.IsOk)
            {
                parcel.Return();
            }
        }
    }

    private static string? Explain(BinderStatus status) => status switch
    {
        BinderStatus.TooLarge => "the call ran, but its reply is larger than this side takes. See MaxMessageSize",
        BinderStatus.NoMemory => "the peer has no room for the call's objects or file descriptors, or calls are nested too deeply",
        BinderStatus.FdsNotAllowed => "the object takes no file descriptors, or its reply holds one that this session cannot carry",
        _ => null,
    };

    /// <summary>Drops the reply to a call that was given up, and sends the replies that waited for it.</summary>
    private void Unwind()
    {
        if (_unwinding is not { } steps)
        {
            throw new ProtocolViolation("sent a reply to no call");
        }

        TakeReply(isSensitive: true, out ParcelReader late);
        late.Dispose();
        steps.Dequeue();
        while (steps.TryPeek(out KeptMessage? step) && step is { } reply)
        {
            steps.Dequeue();
            Outbox.Keep(reply);
        }

        _unwinding = steps.Count == 0 ? null : steps;
        Flush();
    }

    /// <summary>Gives a full socket a while to take the rest of the call. After that the pool sends it, and the next call finds the queue full.</summary>
    private CallResult FinishOneWay(in CallDeadline deadline)
    {
        if (++_oneWayCalls % OneWayCallsPerRead == 0 && Next() == Command.None && !_inbox.HasMessage && _inbox.Fill(wait: false) == Received.Bytes)
        {
            Next();
        }

        if (!Outbox.HasBacklog)
        {
            return default;
        }

        bool isSooner = deadline.HasTimeout && deadline.RemainingMilliseconds < RpcLimits.OneWayStall.TotalMilliseconds;
        CallDeadline limit = isSooner ? deadline : new CallDeadline(RpcLimits.OneWayStall, deadline.Token);
        BinderStatus status = BinderStatus.Ok;
        while (Outbox.HasBacklog && (status = Wait(in limit)) == BinderStatus.Ok)
        {
            Next();
        }

        return status == BinderStatus.DeadObject || Outbox.IsBroken ? Lost() : default;
    }

    private CallResult Lost()
    {
        Break();
        HasReachedEnd |= isOutgoing;
        if (IsProvisional)
        {
            return new CallResult(BinderStatus.DeadObject);
        }

        _session.Lose();
        return _session.Ending;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct TransactHead(CommandHeader Command, TransactHeader Transact);
}
