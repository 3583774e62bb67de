using System.Diagnostics.CodeAnalysis;

namespace Binder;

/// <summary>The call that the running handler is serving.</summary>
public static class BinderCall
{
    /// <summary>Who made the call. It follows an asynchronous handler across <c>await</c>, until the call ends.</summary>
    /// <exception cref="InvalidOperationException">No call is being served. Answering with this process's own identity would pass any check.</exception>
    public static CallerIdentity Caller => CallFrame.Current().Caller ?? throw new InvalidOperationException(
        "There is no caller, as this code is not serving a call from another process. To act as this process, use BinderCall.ClearCaller().");

    /// <summary>Gets who made the call, if one is being served.</summary>
    public static bool TryGetCaller(out CallerIdentity caller)
    {
        CallerIdentity? current = CallFrame.Current().Caller;
        caller = current.GetValueOrDefault();
        return current is not null;
    }

    /// <summary>Makes this process the caller until the result is disposed (libbinder's <c>clearCallingIdentity</c> and its restore).</summary>
    public static IDisposable ClearCaller() => new Cleared(FlowingCall.Begin(CallerIdentity.Self, CallFrame.Current().Runtime));

    /// <summary>For a stub: lets the caller's identity follow a handler across <c>await</c>. Call it before the handler, and dispose it after.</summary>
    public static AsyncCallScope BeginAsync()
    {
        (CallerIdentity? caller, BinderRuntime? runtime) = CallFrame.Current();
        return new AsyncCallScope(FlowingCall.Begin(caller, runtime));
    }

    private sealed class Cleared(FlowingCall call) : IDisposable
    {
        public void Dispose() => call.End();
    }
}

/// <summary>Runs an asynchronous handler inside a call. The reply must come from the thread that got the call, so that thread waits.</summary>
[SuppressMessage("Performance", "CA1822", Justification = "Waiting is meaningful only inside a scope.")]
public readonly ref struct AsyncCallScope : IDisposable
{
    private readonly FlowingCall? _call;

    internal AsyncCallScope(FlowingCall call) => _call = call;

    /// <summary>Cancelled when the endpoint is disposed. Binder does not tell a service that its caller gave up.</summary>
    public CancellationToken CancellationToken => _call?.Runtime?.Stopping ?? default;

    /// <summary>Blocks until the handler ends, and gives its result or throws its exception.</summary>
    public T Wait<T>(ValueTask<T> handler) => handler.IsCompleted ? handler.Result : handler.AsTask().GetAwaiter().GetResult();

    /// <summary>Blocks until the handler ends, and throws its exception, if any.</summary>
    public void Wait(ValueTask handler)
    {
        if (handler.IsCompleted)
        {
            handler.GetAwaiter().GetResult();
        }
        else
        {
            handler.AsTask().GetAwaiter().GetResult();
        }
    }

    /// <summary>Ends the call for any work that the handler left running.</summary>
    public void Dispose() => _call?.End();
}
