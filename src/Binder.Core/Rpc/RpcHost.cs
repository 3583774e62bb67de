using System.Runtime.CompilerServices;

namespace Binder.Rpc;

/// <summary>The socket side of one endpoint: its sessions, and the threads that they share.</summary>
internal sealed class RpcHost : IDisposable
{
    private const int OneWaySenderCount = 4;

    private readonly HashSet<RpcSession> _sessions = [];
    private readonly ConditionalWeakTable<LocalBinder, OneWayLane> _lanes = [];
    private readonly CallerThreads?[] _oneWaySenders = new CallerThreads?[OneWaySenderCount];
    private readonly WarningRate _peerWarnings = new();
    private uint _lastSender;
    private bool _isDisposed;

    public RpcHost(BinderRuntime runtime, SocketCalls? calls = null)
    {
        if (!OperatingSystem.IsLinux() && !OperatingSystem.IsAndroid())
        {
            throw new BinderException(BinderStatus.InvalidOperation, "Binder over sockets needs Linux. Elsewhere, use an embedded: address.");
        }

        (Runtime, Calls, Pool) = (runtime, calls ?? SocketCalls.Real, new WorkerPool(runtime));
        MaxMessageSize = runtime.Options.MaxMessageSize ?? RpcLimits.DefaultMessageSize;
        SpinTicks = (long)(runtime.Options.SpinTime.TotalSeconds * System.Diagnostics.Stopwatch.Frequency);
    }

    public BinderRuntime Runtime { get; }

    public SocketCalls Calls { get; }

    public WorkerPool Pool { get; }

    public int MaxMessageSize { get; }

    public int LargestOneWayCall => Math.Max(MaxMessageSize, RpcLimits.DefaultMessageSize);

    public long SpinTicks { get; }

    public RpcSession[] Sessions
    {
        get
        {
            lock (_sessions)
            {
                return [.. _sessions];
            }
        }
    }

    /// <summary>A stopped timer that carries no caller's identity.</summary>
    public static Timer NewTimer(TimerCallback callback, object state)
    {
        using AsyncFlowControl noContext = ExecutionContext.SuppressFlow();
        return new Timer(callback, state, Timeout.Infinite, Timeout.Infinite);
    }

    /// <summary>Keeps the session until it is closed; ends it at once if this is disposed.</summary>
    public void Add(RpcSession session)
    {
        lock (_sessions)
        {
            if (!_isDisposed)
            {
                _sessions.Add(session);
                return;
            }
        }

        session.Dispose();
    }

    public void Remove(RpcSession session)
    {
        lock (_sessions)
        {
            _sessions.Remove(session);
        }
    }

    public OneWayLane LaneOf(LocalBinder target) => _lanes.GetOrAdd(target, static (target, host) => new OneWayLane(host, target), this);

    /// <summary>A single thread for a session's asynchronous one-way calls, which keeps their order. Sessions share a few.</summary>
    public CallerThreads NextOneWaySender() => LazyInitializer.EnsureInitialized(
        ref _oneWaySenders[Interlocked.Increment(ref _lastSender) % OneWaySenderCount], () => new CallerThreads(Runtime, 1));

    /// <summary>Reports what a peer did, but not so often that a peer can flood the log.</summary>
    public void WarnOfPeer(string message)
    {
        if (_peerWarnings.TryTake())
        {
            Runtime.Warn(BinderWarningKind.TransportFailed, message);
        }
    }

    /// <summary>Ends every session. A connection that a thread is using is shut down now, and closed by that thread.</summary>
    public void Dispose()
    {
        lock (_sessions)
        {
            _isDisposed = true;
        }

        Array.ForEach(Sessions, static session => session.Dispose());
        Pool.Stop();
    }
}
