using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>Which call the running code belongs to.</summary>
/// <remarks>
/// A synchronous handler's call is in a thread-static, which costs no allocation. An asynchronous one's flows with its execution
/// context. Both can be present: a continuation may run inline in another call's handler, and a nested call may arrive under an
/// asynchronous one. The newer wins, and the thread's frame is the newer if the flowing call has not changed since it was entered.
/// </remarks>
internal struct CallFrame
{
    private static readonly AsyncLocal<FlowingCall?> s_flowing = new();

    [ThreadStatic]
    private static CallFrame t_current;

    private BinderRuntime? _runtime;
    private CallerIdentity _caller;
    private FlowingCall? _flowingAtEntry;

    public static FlowingCall? Flowing
    {
        get => s_flowing.Value;
        set => s_flowing.Value = value;
    }

    /// <summary>Whether this thread is inside a handler, and so must not wait for its own endpoint's calls to end.</summary>
    public static bool IsServing => t_current._runtime is not null;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Scope Enter(BinderRuntime runtime, CallerIdentity caller)
    {
        ref CallFrame frame = ref t_current;
        var scope = new Scope(ref frame);
        (frame._runtime, frame._caller, frame._flowingAtEntry) = (runtime, caller, s_flowing.Value);
        return scope;
    }

    public static (CallerIdentity? Caller, BinderRuntime? Runtime) Current()
    {
        FlowingCall? flowing = s_flowing.Value;
        ref CallFrame frame = ref t_current;
        return frame._runtime is not null && frame._flowingAtEntry == flowing ? (frame._caller, frame._runtime)
            : flowing is { HasEnded: false } ? (flowing.Caller, flowing.Runtime)
            : default;
    }

    public readonly ref struct Scope
    {
        private readonly ref CallFrame _frame;
        private readonly CallFrame _outer;

        public Scope(ref CallFrame frame)
        {
            _frame = ref frame;
            _outer = frame;
        }

        public bool IsNested => _outer._runtime is not null;

        public void Dispose() => _frame = _outer;
    }
}

/// <summary>A caller that follows the execution context, until the scope that set it ends.</summary>
internal sealed class FlowingCall(CallerIdentity? caller, BinderRuntime? runtime)
{
    private readonly FlowingCall? _outer = CallFrame.Flowing;
    private bool _hasEnded;

    public CallerIdentity? Caller => caller;

    public BinderRuntime? Runtime => runtime;

    public bool HasEnded => Volatile.Read(ref _hasEnded);

    public static FlowingCall Begin(CallerIdentity? caller, BinderRuntime? runtime) => CallFrame.Flowing = new FlowingCall(caller, runtime);

    public void End()
    {
        if (!Interlocked.Exchange(ref _hasEnded, true) && CallFrame.Flowing == this)
        {
            CallFrame.Flowing = _outer;
        }
    }
}
