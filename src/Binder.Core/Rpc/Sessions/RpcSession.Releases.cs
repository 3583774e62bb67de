using System.Runtime.InteropServices;

namespace Binder.Rpc;

// A release may go on any connection, between any two messages. What matters is to choose one that the peer is reading.
internal sealed partial class RpcSession
{
    private const int ReleasesPerWrite = 32;
    private const int FirstRetryMilliseconds = 20;
    private const int LongestRetryMilliseconds = 1000;

    private Timer? _releaseRetry;
    private int _retryMilliseconds = FirstRetryMilliseconds;
    private bool _isRetryDue;

    /// <summary>A socket took only part of a release, and its connection may have no owner to send the rest.</summary>
    private volatile bool _isReleaseUnfinished;

    /// <summary>Repays what is owed. It never blocks or throws, so a finalizer may call it; what cannot go now is tried again.</summary>
    public void SendReleases()
    {
        if ((Objects.Owes || _isReleaseUnfinished) && !_hasEnded && !TrySendReleases())
        {
            lock (_gate)
            {
                if (!_hasEnded && !_isRetryDue)
                {
                    _isRetryDue = true;
                    _releaseRetry ??= RpcHost.NewTimer(static session => ((RpcSession)session!).RetryReleases(), this);
                    _releaseRetry.Change(_retryMilliseconds, Timeout.Infinite);
                    _retryMilliseconds = Math.Min(_retryMilliseconds * 2, LongestRetryMilliseconds);
                }
            }
        }
    }

    private bool TrySendReleases()
    {
        if ((RpcConnection.ServingOnThisThread(this) ?? ConnectionForReleases()) is not { } connection)
        {
            return false;
        }

        Span<ReleaseMessage> messages = stackalloc ReleaseMessage[ReleasesPerWrite];
        while (Objects.Owes && Objects.TakeDebts(messages) is > 0 and var count)
        {
            if (!connection.Outbox.TrySend(MemoryMarshal.AsBytes(messages[..count])))
            {
                foreach (ReleaseMessage unsent in messages[..count])
                {
                    Objects.Owe(unsent.Address, unsent.Amount);
                }

                return false;
            }
        }

        _isReleaseUnfinished = connection.Outbox.HasBacklog;
        _retryMilliseconds = FirstRetryMilliseconds;
        return !_isReleaseUnfinished;
    }

    private RpcConnection? ConnectionForReleases()
    {
        lock (_gate)
        {
            if (_outgoing != 0)
            {
                return FirstAvailable() ?? (_oneWayConnection is { IsInTwoWayCall: false } ? _oneWayConnection : null);
            }

            // Such a client reads only during its calls, or while it waits for one-way calls to be repaid.
            return _connections.Find(static connection => connection.HasCarriedOneWay) ?? _connections.FirstOrDefault();
        }
    }

    private void RetryReleases()
    {
        bool dials;
        lock (_gate)
        {
            _isRetryDue = false;
            _connections.ForEach(static connection => connection.Outbox.Flush());

            // Every connection may be in a long call.
            dials = Objects.Owes && ConnectionForReleases() is null && CanDialOutgoing;
            _dialing += dials ? 1 : 0;
        }

        if (dials)
        {
            DialOutgoing(new CallDeadline(s_spareDialTime));
        }

        SendReleases();
    }
}
