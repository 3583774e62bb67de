using System.Diagnostics.CodeAnalysis;

namespace Binder.Rpc;

/// <summary>Something that runs the user's code, and so needs one of the pool's slots.</summary>
internal interface IQueuedWork
{
    /// <summary>Runs with a slot, which the pool takes back unless <see cref="Worker.LeaveSlot"/> was called.</summary>
    void Run(Worker worker);

    /// <summary>Called in place of <see cref="Run"/> when the pool has stopped.</summary>
    void Abandon();
}

/// <summary>A socket that waits in the pool without a thread.</summary>
internal abstract class ParkedSocket(int socket)
{
    public int Socket => socket;

    /// <summary>The pool's name for it; 0 until it is first armed.</summary>
    public long PoolKey { get; set; }

    /// <summary>Called once for each arming. It must not block, except after taking a slot or leave to linger.</summary>
    public abstract void OnReady(Worker worker, Readiness ready);
}

/// <summary>The serving threads of one endpoint, and the idle sockets that they wait on together.</summary>
/// <remarks>
/// The user's code runs in a slot, of which there are <c>MaxThreads + 1</c>. As many threads again may linger on a busy connection, in
/// a blocking read, where they hold no slot. One more thread is always free to wait, so that handshakes, releases and deaths are
/// seen whatever the handlers do. Nothing starts until it is needed: a plain client has no thread at all.
/// </remarks>
[SuppressMessage("Design", "CA1001", Justification = "The last thread to end disposes the poller.")]
internal sealed class WorkerPool(BinderRuntime runtime)
{
    private const int IdleMilliseconds = 20_000;

    private readonly Lock _lock = new();
    private readonly Dictionary<long, ParkedSocket> _parked = [];
    private readonly Queue<IQueuedWork> _queue = new();
    private readonly int _slots = Math.Min(runtime.Options.MaxThreads, int.MaxValue - 1) + 1;
    private Poller? _poller;
    private long _lastKey;
    private int _threads;
    private int _freeThreads;
    private int _slotsInUse;
    private int _lingering;
    private volatile int _queued;
    private volatile bool _isStopped;

    public int ThreadCount => Volatile.Read(ref _threads);

    /// <summary>Makes sure that there is a thread to wait.</summary>
    /// <exception cref="BinderException">The process is out of descriptors or threads.</exception>
    public void Start()
    {
        lock (_lock)
        {
            if (_threads == 0 && !_isStopped)
            {
                _poller ??= new Poller();
                if (!TryStartThread())
                {
                    throw new BinderException(BinderStatus.NoMemory, "No serving thread could be started.");
                }
            }
        }
    }

    /// <summary>For a run that can be repeated: the caller does all the work, by <see cref="Step"/>, and no thread is ever started.</summary>
    public Worker TakeOver()
    {
        lock (_lock)
        {
            (_poller, _threads, _freeThreads) = (new Poller(), 1, 2);
            return new Worker(this);
        }
    }

    /// <summary>Has <see cref="ParkedSocket.OnReady"/> called once. False if the pool has stopped, or the system is out of resources.</summary>
    public bool Arm(ParkedSocket socket, Readiness wanted)
    {
        lock (_lock)
        {
            if (!TryStart())
            {
                return false;
            }

            bool isNew = socket.PoolKey == 0;
            if (isNew)
            {
                _parked.Add(socket.PoolKey = ++_lastKey, socket);
            }

            return _poller!.Arm(socket.Socket, socket.PoolKey, wanted, isNew);
        }
    }

    /// <summary>Call before closing or handing on a socket that may have been armed.</summary>
    public void Forget(ParkedSocket socket)
    {
        lock (_lock)
        {
            if (_parked.Remove(socket.PoolKey))
            {
                _poller?.Remove(socket.Socket);
            }
        }
    }

    /// <summary>Queues work for the next free slot.</summary>
    /// <param name="work">The work.</param>
    /// <param name="wake">False only on a worker that is about to look at the queue itself, which saves waking another.</param>
    public void Post(IQueuedWork work, bool wake = true)
    {
        lock (_lock)
        {
            if (TryStart())
            {
                _queue.Enqueue(work);
                _queued = _queue.Count;
                if (wake)
                {
                    _poller!.Wake();
                }

                return;
            }
        }

        work.Abandon();
    }

    /// <summary>Lets each thread end when its work does.</summary>
    public void Stop()
    {
        IQueuedWork[] left;
        lock (_lock)
        {
            _isStopped = true;
            left = [.. _queue];
            _queue.Clear();
            _queued = 0;
            WakeOrClose();
        }

        Array.ForEach(left, static work => work.Abandon());
    }

    /// <summary>Takes a slot, unless none is free or others are waiting for one.</summary>
    public bool TryEnterSlot() => _queued == 0 && TryIncrement(ref _slotsInUse, _slots);

    public void LeaveSlot(bool wake)
    {
        Interlocked.Decrement(ref _slotsInUse);
        if (wake && _queued != 0)
        {
            lock (_lock)
            {
                _poller!.Wake();
            }
        }
    }

    public bool TryBeginLingering() => TryIncrement(ref _lingering, _slots);

    public void EndLingering() => Interlocked.Decrement(ref _lingering);

    /// <summary>Call before this thread may block, so that another takes over the waiting.</summary>
    public void BecomeBusy()
    {
        if (Interlocked.Decrement(ref _freeThreads) == 0)
        {
            lock (_lock)
            {
                _ = Volatile.Read(ref _freeThreads) == 0 && !_isStopped && TryStartThread();
            }
        }
    }

    public void BecomeFree() => Interlocked.Increment(ref _freeThreads);

    private static bool TryIncrement(ref int count, int limit)
    {
        int seen;
        do
        {
            seen = Volatile.Read(ref count);
        }
        while (seen < limit && Interlocked.CompareExchange(ref count, seen + 1, seen) != seen);
        return seen < limit;
    }

    private bool TryStart()
    {
        try
        {
            Start();
            return !_isStopped;
        }
        catch (BinderException)
        {
            return false;
        }
    }

    private bool TryStartThread()
    {
        Interlocked.Increment(ref _freeThreads);
        try
        {
            runtime.StartThread("binder:rpc", Work);
            _threads++;
            return true;
        }
        catch (OutOfMemoryException)
        {
            Interlocked.Decrement(ref _freeThreads);
            return false;
        }
    }

    private void Work()
    {
        var worker = new Worker(this);
        while (!_isStopped && Step(worker))
        {
            worker.Finish();
        }

        lock (_lock)
        {
            _threads--;
            WakeOrClose();
        }
    }

    /// <summary>Does one piece of work. False when the thread is no longer needed.</summary>
    public bool Step(Worker worker)
    {
        if (TakeQueued() is { } work)
        {
            worker.BeginWithSlot();
            work.Run(worker);
            return true;
        }

        long key = _poller!.Wait(IdleMilliseconds, out Readiness ready);
        if (key == Poller.TimedOut)
        {
            int free = Volatile.Read(ref _freeThreads);
            return free <= 1 || Interlocked.CompareExchange(ref _freeThreads, free - 1, free) != free;
        }

        ParkedSocket? socket;
        lock (_lock)
        {
            _parked.TryGetValue(key, out socket);
        }

        socket?.OnReady(worker, ready);
        return true;
    }

    private IQueuedWork? TakeQueued()
    {
        if (_queued == 0)
        {
            return null;
        }

        lock (_lock)
        {
            if (_queue.Count == 0 || !TryIncrement(ref _slotsInUse, _slots))
            {
                return null;
            }

            _queued = _queue.Count - 1;
            if (_queued != 0 && Volatile.Read(ref _slotsInUse) < _slots)
            {
                _poller!.Wake();
            }

            return _queue.Dequeue();
        }
    }

    /// <summary>After a stop each thread wakes the next, and the last one closes the poller.</summary>
    private void WakeOrClose()
    {
        if (_threads != 0)
        {
            _poller!.Wake();
        }
        else
        {
            _poller?.Dispose();
            _poller = null;
        }
    }
}

/// <summary>What one serving thread holds of its pool. All of it goes back when the thread's piece of work ends.</summary>
internal sealed class Worker(WorkerPool pool)
{
    private bool _isBusy;
    private bool _hasSlot;
    private bool _mayLinger;

    public bool TryEnterSlot()
    {
        if (!_hasSlot && pool.TryEnterSlot())
        {
            BeginWithSlot();
        }

        return _hasSlot;
    }

    public void BeginWithSlot()
    {
        _hasSlot = true;
        if (!_isBusy)
        {
            _isBusy = true;
            pool.BecomeBusy();
        }
    }

    public void LeaveSlot(bool wake = true)
    {
        if (_hasSlot)
        {
            _hasSlot = false;
            pool.LeaveSlot(wake);
        }
    }

    /// <summary>After a call: whether this thread may block for the connection's next one.</summary>
    public bool TryLinger() => _mayLinger || (_mayLinger = pool.TryBeginLingering());

    public void Finish()
    {
        LeaveSlot(wake: false);
        if (_mayLinger)
        {
            pool.EndLingering();
        }

        if (_isBusy)
        {
            pool.BecomeFree();
        }

        _isBusy = _mayLinger = false;
    }
}
