using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>What the objects of one endpoint share on any transport: settings, warnings, caller threads, and the calls being served.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The token source has no timer, and must outlive Stop for late readers.")]
internal sealed class BinderRuntime
{
    private readonly CancellationTokenSource _stopping = new();
    private readonly WarningRate _badRequests = new();
    private int _callsInFlight;
    private int _proxies;
    private bool _warnedOfProxies;
    private volatile bool _isDraining;

    public BinderRuntime(string address, BinderEndpointOptions? options)
    {
        Address = address;
        Options = (options ?? new BinderEndpointOptions()).Snapshot();
        Callers = new CallerThreads(this, Options.MaxCallerThreads);
        Telemetry.Track(this);
    }

    public string Address { get; }

    public BinderEndpointOptions Options { get; }

    public CallerThreads Callers { get; }

    /// <summary>Cancelled when the endpoint is disposed.</summary>
    public CancellationToken Stopping => _stopping.Token;

    /// <summary>Lets the transport forget a thread that <see cref="StartThread"/> made, just before it ends.</summary>
    public Action? ThreadEnding { get; set; }

    /// <summary>Null where the calls in flight tell all that is known.</summary>
    public ITransportGauges? Gauges { get; set; }

    public bool IsDraining => _isDraining;

    public int CallsInFlight => Volatile.Read(ref _callsInFlight);

    public int LiveProxies => Volatile.Read(ref _proxies);

    /// <summary>Starts a background thread that inherits no execution context, and so no caller's identity.</summary>
    public Thread StartThread(string name, Action body)
    {
        var thread = new Thread(() =>
        {
            body();
            ThreadEnding?.Invoke();
        })
        { Name = name, IsBackground = true };
        thread.UnsafeStart();
        return thread;
    }

    /// <summary>Counts a call from its arrival. Pair it with <see cref="ExitCall"/> after the reply is sent.</summary>
    public void EnterCall() => Interlocked.Increment(ref _callsInFlight);

    public void ExitCall() => Interlocked.Decrement(ref _callsInFlight);

    /// <summary>The path of every call from another process. Never throws; see <see cref="Dispatcher.Run"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public BinderStatus Serve(LocalBinder target, uint code, bool oneWay, CallerIdentity caller, ParcelReader data, ParcelBuffer reply) =>
        ObservedCall.WantsServed
            ? ObservedCall.Serve(this, target, code, oneWay, caller, data, reply)
            : Dispatch(target, code, oneWay, caller, data, reply);

    /// <summary><see cref="Serve"/> without the telemetry.</summary>
    public BinderStatus Dispatch(LocalBinder target, uint code, bool oneWay, CallerIdentity caller, ParcelReader data, ParcelBuffer reply)
    {
        using CallFrame.Scope frame = CallFrame.Enter(this, caller);

        // Calls in flight may need their nested calls and one-way results to finish.
        return _isDraining && !oneWay && !frame.IsNested ? BinderStatus.DeadObject : Dispatcher.Run(this, target, code, oneWay, data, reply);
    }

    /// <summary>Refuses new calls, and waits up to the shutdown time-out for those being served. False if some are left.</summary>
    public async Task<bool> DrainAsync()
    {
        _isDraining = true;
        Interlocked.MemoryBarrier();
        var deadline = new CallDeadline(Options.ShutdownTimeout);
        while (CallsInFlight != 0 && deadline.Status == BinderStatus.Ok)
        {
            await Task.Delay(5).ConfigureAwait(false);
        }

        return CallsInFlight == 0;
    }

    public void Stop() => RunCallback(static source => source.Cancel(), _stopping);

    /// <summary>Counts one more remote object, unless that is over the limit.</summary>
    public bool TryAddProxy()
    {
        if (Interlocked.Increment(ref _proxies) <= Options.MaxProxies)
        {
            return true;
        }

        Interlocked.Decrement(ref _proxies);
        return false;
    }

    public void RemoveProxy()
    {
        if (Interlocked.Decrement(ref _proxies) <= Options.MaxProxies / 2)
        {
            _warnedOfProxies = false;
        }
    }

    /// <summary>Call after <see cref="TryAddProxy"/>, outside any lock, as it may run user code.</summary>
    public void WarnIfManyProxies()
    {
        if (LiveProxies >= Options.MaxProxies * 4L / 5 && !Interlocked.Exchange(ref _warnedOfProxies, true))
        {
            Warn(BinderWarningKind.ManyProxies, $"{LiveProxies} remote objects are held, and the limit is {Options.MaxProxies}. " +
                "Dispose references that are no longer needed, or raise MaxProxies.");
        }
    }

    public void RunCallback<T>(Action<T> callback, T argument)
    {
        try
        {
            callback(argument);
        }
        catch (Exception exception)
        {
            Warn(BinderWarningKind.CallbackFailed, $"A callback threw {exception.GetType().Name}.", exception);
        }
    }

    public void Warn(BinderWarningKind kind, string message, Exception? exception = null)
    {
        if (kind == BinderWarningKind.BadRequest && !_badRequests.TryTake())
        {
            return;
        }

        Telemetry.Warned(kind, message, exception);
        try
        {
            Options.OnWarning?.Invoke(new BinderWarning(kind, message, exception));
        }
        catch (Exception)
        {
            // There is nobody left to tell, and a logger's fault must not end a serving thread.
        }
    }
}
