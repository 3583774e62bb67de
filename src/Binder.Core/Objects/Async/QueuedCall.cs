using System.Diagnostics.CodeAnalysis;

namespace Binder;

/// <summary>A call that waits for a caller thread, and can time out or be cancelled while it does.</summary>
/// <remarks>Calls are pooled, so a timer or a cancellation may fire for an earlier use. Each only asks the queue to look at the deadline.</remarks>
[SuppressMessage("Design", "CA1001", Justification = "A timer that is not running holds nothing.")]
internal abstract class QueuedCall
{
    private Timer? _timer;
    private CancellationTokenRegistration _cancellation;

    protected QueuedCall() => Node = new LinkedListNode<QueuedCall>(this);

    public LinkedListNode<QueuedCall> Node { get; }

    public CallerThreads? Queue { get; set; }

    public CallDeadline Deadline { get; protected set; }

    /// <summary>Makes the call and completes it. Never throws.</summary>
    public abstract void Run();

    /// <summary>Completes the call without making it.</summary>
    public abstract void Refuse(CallResult result);

    /// <summary>Under the queue's lock, for a call that no thread is free for.</summary>
    public void WatchDeadline()
    {
        RestartTimer();
        _cancellation = Deadline.Token.UnsafeRegister(static call => ThreadPool.UnsafeQueueUserWorkItem(CheckDeadline, call), this);
    }

    public void RestartTimer()
    {
        if (Deadline.HasTimeout)
        {
            (_timer ??= NewTimer()).Change(Deadline.RemainingMilliseconds, Timeout.Infinite);
        }
    }

    public void StopWatchingDeadline()
    {
        _timer?.Change(Timeout.Infinite, Timeout.Infinite);
        _cancellation.Unregister();
        _cancellation = default;
    }

    private static void CheckDeadline(object? state)
    {
        var call = (QueuedCall)state!;
        call.Queue?.ExpireIfDue(call);
    }

    private Timer NewTimer()
    {
        using AsyncFlowControl noContext = ExecutionContext.SuppressFlow();
        return new Timer(CheckDeadline, this, Timeout.Infinite, Timeout.Infinite);
    }
}
