namespace Binder.Rpc;

/// <summary>Puts the one-way calls of a session back in order, as they may come by different connections, and bounds how many wait.</summary>
internal sealed class OneWayQueue(RpcSession session)
{
    private readonly Lock _lock = new();
    private Dictionary<Turn, OneWayCall>? _early;
    private List<RpcConnection>? _paused;
    private int _calls;
    private long _bytes;
    private bool _isClosed;

    public RpcSession Session => session;

    private int Runnable => _calls - (_early?.Count ?? 0);

    /// <summary>If too many calls are waiting, keeps the connection from being read until half have run. The sender's socket then fills.</summary>
    public bool TryPause(RpcConnection connection)
    {
        lock (_lock)
        {
            // With nothing to run, the call that all the others wait for may be this connection's next.
            if (_isClosed || Runnable == 0 || (_calls < RpcLimits.OneWayCallsToPause && _bytes < RpcLimits.OneWayBytesToPause))
            {
                return false;
            }

            (_paused ??= []).Add(connection);
            return true;
        }
    }

    /// <summary>Takes the call over, also when it throws. Gives the lane if that has to be posted.</summary>
    public OneWayLane? Add(LocalNode target, OneWayCall call)
    {
        ulong number = call.Header.OneWayNumber;
        OneWayLane lane = target.Lane ??= session.Host.LaneOf(target.Binder);
        string? fault = null;
        lock (_lock)
        {
            // A peer counts from zero again if it let go of the object just as it was being sent the object once more.
            if (number < target.NextOneWay)
            {
                target.NextOneWay = 0;
            }

            if (_calls >= RpcLimits.OneWayCalls || _bytes >= (long)RpcLimits.OneWayMessagesOfLargestSize * session.Host.LargestOneWayCall)
            {
                fault = $"has {_calls} one-way calls of {_bytes} bytes waiting, which is over the limit";
            }
            else if (!_isClosed && number != target.NextOneWay && !(_early ??= []).TryAdd(new Turn(target.Address, number), call))
            {
                fault = $"sent two one-way calls with the number {number}";
            }
            else if (!_isClosed)
            {
                (call.Queue, _calls, _bytes) = (this, _calls + 1, _bytes + call.Size);
                return number == target.NextOneWay && Advance(target, lane, call) ? lane : null;
            }
        }

        call.Return();
        return fault is null ? null : throw new ProtocolViolation(fault);
    }

    public void Finish(OneWayCall call)
    {
        bool hasRoom;
        lock (_lock)
        {
            (_calls, _bytes) = (_calls - 1, _bytes - call.Size);
            hasRoom = _paused is { Count: > 0 }
                && (Runnable == 0 || (_calls <= RpcLimits.OneWayCallsToPause / 2 && _bytes <= RpcLimits.OneWayBytesToPause / 2));
        }

        call.Return();
        while (hasRoom && TakePaused() is { } connection)
        {
            session.Host.Pool.Post(connection);
        }
    }

    /// <summary>Drops the calls whose turn will never come.</summary>
    public void Close()
    {
        OneWayCall[] early;
        lock (_lock)
        {
            _isClosed = true;
            early = _early is null ? [] : [.. _early.Values];
            _early = null;
        }

        Array.ForEach(early, static call => call.Return());
        while (TakePaused() is { } connection)
        {
            connection.Abandon();
        }
    }

    private bool Advance(LocalNode target, OneWayLane lane, OneWayCall first)
    {
        bool mustPost = lane.Add(first);
        while (++target.NextOneWay is var number && _early is { Count: > 0 } && _early.Remove(new Turn(target.Address, number), out OneWayCall? next))
        {
            mustPost |= lane.Add(next);
        }

        return mustPost;
    }

    private RpcConnection? TakePaused()
    {
        lock (_lock)
        {
            if (_paused is not [.., var last])
            {
                return null;
            }

            _paused.RemoveAt(_paused.Count - 1);
            return last;
        }
    }

    private readonly record struct Turn(NodeAddress Target, ulong Number)
    {
        public override int GetHashCode() => HashCode.Combine(Target.Number, (uint)Number, (uint)(Number >> 32));
    }
}
