namespace Binder;

/// <summary>A bounded set of threads that make blocking calls for asynchronous callers, from a bounded queue, first come first served.</summary>
/// <remarks>Threads start on demand and end when they have been idle for a while. After the endpoint is disposed, their calls fail at once.</remarks>
internal sealed class CallerThreads(BinderRuntime runtime, int maxThreads)
{
    private const int IdleMilliseconds = 20_000;

    private readonly LinkedList<QueuedCall> _queue = new();
    private int _threads;
    private int _idle;

    public int ThreadCount => Volatile.Read(ref _threads);

    public void Enqueue(QueuedCall call)
    {
        CallResult refusal = TryEnqueue(call);
        if (!refusal.IsOk)
        {
            call.Refuse(refusal);
        }
    }

    public void ExpireIfDue(QueuedCall call)
    {
        BinderStatus status;
        lock (_queue)
        {
            if (call.Node.List != _queue)
            {
                return;
            }

            status = call.Deadline.Status;
            if (status == BinderStatus.Ok)
            {
                call.RestartTimer();
                return;
            }

            Remove(call);
        }

        call.Refuse(new CallResult(status, "it was never sent, as every caller thread was busy until the deadline. See MaxCallerThreads"));
    }

    private CallResult TryEnqueue(QueuedCall call)
    {
        lock (_queue)
        {
            if (_queue.Count >= runtime.Options.MaxQueuedCalls)
            {
                return new CallResult(BinderStatus.WouldBlock, "too many asynchronous calls are waiting. Await some first, or raise MaxQueuedCalls");
            }

            // Before the deadline is watched, which can fire at once on another thread.
            call.Queue = this;
            if (_idle > _queue.Count)
            {
                Monitor.Pulse(_queue);
            }
            else if (!TryStartThread())
            {
                if (_threads == 0)
                {
                    return new CallResult(BinderStatus.NoMemory, "no caller thread could be started");
                }

                call.WatchDeadline();
            }

            _queue.AddLast(call.Node);
            return default;
        }
    }

    private bool TryStartThread()
    {
        if (_threads == maxThreads)
        {
            return false;
        }

        try
        {
            runtime.StartThread("binder:caller", Work);
        }
        catch (OutOfMemoryException)
        {
            return false;
        }

        _threads++;
        return true;
    }

    private void Work()
    {
        using CancellationTokenRegistration stop = runtime.Stopping.UnsafeRegister(static queue => WakeAll(queue!), _queue);
        while (Next() is { } call)
        {
            call.Run();
        }

        static void WakeAll(object queue)
        {
            lock (queue)
            {
                Monitor.PulseAll(queue);
            }
        }
    }

    private QueuedCall? Next()
    {
        lock (_queue)
        {
            bool keepWaiting = true;
            while (_queue.Count == 0 && keepWaiting && !runtime.Stopping.IsCancellationRequested)
            {
                _idle++;
                keepWaiting = Monitor.Wait(_queue, IdleMilliseconds);
                _idle--;
            }

            if (_queue.First?.Value is not { } call)
            {
                _threads--;
                return null;
            }

            Remove(call);
            return call;
        }
    }

    private void Remove(QueuedCall call)
    {
        _queue.Remove(call.Node);
        call.Queue = null;
        call.StopWatchingDeadline();
    }
}
