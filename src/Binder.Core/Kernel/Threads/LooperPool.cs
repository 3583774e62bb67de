using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>The threads that serve a device's calls: one at first, and more when the driver finds none idle.</summary>
internal sealed class LooperPool(ProcessState process, Housekeeper housekeeper) : ITransportGauges
{
    private const int NotServing = int.MaxValue;

    private static readonly TimeSpan s_starvationThreshold = TimeSpan.FromMilliseconds(100);

    private readonly Lock _lock = new();
    private int _maxThreads = process.Runtime.Options.MaxThreads;
    private bool _isStarted;
    private int _joined;
    private int _lastName;
    private int _running;
    private int _busy;
    private int _capacity = NotServing;
    private long _starvedSince;
    private long _reportedSince;

    public int RunningThreads => Volatile.Read(ref _running);

    /// <summary>Whether there are, or are about to be, threads that wait for work.</summary>
    public bool IsServing => Volatile.Read(ref _capacity) != NotServing;

    public int BusyThreads => Volatile.Read(ref _busy);

    int ITransportGauges.ThreadLimit => Volatile.Read(ref _capacity);

    int ITransportGauges.HeldReplies => process.Connection.HeldBuffers;

    public int MaxThreads
    {
        get => _maxThreads;
        set
        {
            ArgumentOutOfRangeException.ThrowIfNegative(value);
            lock (_lock)
            {
                if (_isStarted && value < _maxThreads)
                {
                    throw new InvalidOperationException($"The thread pool has started with a maximum of {_maxThreads}, and cannot shrink.");
                }

                _maxThreads = value;
                Resize();
            }
        }
    }

    public void Start()
    {
        lock (_lock)
        {
            if (!_isStarted)
            {
                _isStarted = true;
                Resize();
                StartThread(Command.EnterLooper);
            }
        }
    }

    /// <summary>The driver asks for one thread at a time, and for no more until that one has registered.</summary>
    public void Spawn()
    {
        try
        {
            StartThread(Command.RegisterLooper);
        }
        catch (OutOfMemoryException exception)
        {
            process.Runtime.Warn(BinderWarningKind.ThreadPoolStarved, "No more serving threads can be started. Raise the limit on tasks.", exception);
        }
    }

    public void Join()
    {
        lock (_lock)
        {
            _joined++;
            Resize();
        }

        Serve(Command.EnterLooper);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void EnterBusy()
    {
        if (Interlocked.Increment(ref _busy) >= _capacity)
        {
            Interlocked.Exchange(ref _starvedSince, Stopwatch.GetTimestamp());
            housekeeper.Arm();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void ExitBusy()
    {
        Interlocked.Decrement(ref _busy);
        if (Volatile.Read(ref _starvedSince) != 0)
        {
            ReportStarvation(Interlocked.Exchange(ref _starvedSince, 0));
        }
    }

    /// <summary>For the housekeeper: reports starvation that has not ended, as in a deadlock. True if it should look again.</summary>
    public bool Tick()
    {
        long since = Volatile.Read(ref _starvedSince);
        if (since == 0 || BusyThreads < _capacity)
        {
            return false;
        }

        ReportStarvation(since);
        return since != Volatile.Read(ref _reportedSince);
    }

    private void ReportStarvation(long since)
    {
        TimeSpan duration = Stopwatch.GetElapsedTime(since);
        if (since != 0 && duration > s_starvationThreshold && Interlocked.Exchange(ref _reportedSince, since) != since)
        {
            process.Runtime.Warn(BinderWarningKind.ThreadPoolStarved,
                $"All {_capacity} serving threads were busy for {duration.TotalMilliseconds:F0} ms, so new calls had to wait. " +
                "Look for a blocked handler, or raise MaxThreads.");
        }
    }

    private void Resize()
    {
        _capacity = _isStarted || _joined != 0 ? (int)Math.Min(_joined + (_isStarted ? 1L + _maxThreads : 0), NotServing - 1) : NotServing;
        process.Runtime.Gauges = IsServing ? this : null;
        if (_isStarted && process.Connection.TryEnter())
        {
            process.Connection.Control(Ioctl.SetMaxThreads, ref _maxThreads);
            process.Connection.Exit();
        }
    }

    private void StartThread(Command how)
    {
        string device = process.Device.StartsWith(BinderDriver.EmbeddedScheme, StringComparison.Ordinal) ? "binder" : Path.GetFileName(process.Device);
        process.Runtime.StartThread($"{device}:{Environment.ProcessId}_{Interlocked.Increment(ref _lastName):X}", () => Serve(how));
    }

    private void Serve(Command how)
    {
        var state = IPCThreadState.For(process);
        if (state.TryEnter())
        {
            Interlocked.Increment(ref _running);
            state.Loop(how);
            Interlocked.Decrement(ref _running);
            state.Exit();
        }
    }
}
