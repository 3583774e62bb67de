using System.Threading.Tasks.Sources;

namespace Binder;

/// <summary>One asynchronous call: its request, and the source of its <see cref="ValueTask"/>. Pooled, so that calls allocate nothing.</summary>
internal sealed class AsyncCall<TState, TResult> : QueuedCall, IValueTaskSource<TResult>, IValueTaskSource
{
    private const int MaxPooled = 256;
    private static readonly Stack<AsyncCall<TState, TResult>> s_pool = new();

    private readonly ParcelBuffer _request = new();
    private ManualResetValueTaskSourceCore<TResult> _completion = new() { RunContinuationsAsynchronously = true };
    private IBinder? _target;
    private uint _code;
    private bool _oneWay;
    private TState? _state;
    private Func<ParcelReader, TState, TResult>? _readReply;
    private ParentSpan _parentSpan;

    /// <summary>The version that may still be awaited, or -1. It makes a second await fail instead of pooling the call twice.</summary>
    private int _awaitable;

    public static AsyncCall<TState, TResult> Start(
        IBinder target, uint code, ParcelWriter data, TState state, Func<ParcelReader, TState, TResult> readReply, in CallOptions options)
    {
        BinderProxy? proxy = target.Proxy;
        CallDeadline deadline = proxy?.DeadlineFor(in options) ?? new CallDeadline(null, options.CancellationToken);
        ParcelBuffer request = data.Surrender();
        try
        {
            proxy?.Retain();
        }
        catch (ObjectDisposedException)
        {
            request.Return();
            throw;
        }

        AsyncCall<TState, TResult> call = Rent();
        call._request.TakeOver(request);
        (call._target, call._code, call._oneWay, call._state, call._readReply) = (target, code, options.OneWay, state, readReply);
        call.Deadline = deadline;
        call._awaitable = (ushort)call._completion.Version;
        if (proxy?.CallersFor(options.OneWay) is { } callers)
        {
            call._parentSpan = ParentSpan.Capture();
            callers.Enqueue(call);
        }
        else
        {
            call.Run();
        }

        return call;
    }

    public ValueTask<TResult> AsValueTask() => new(this, _completion.Version);

    public ValueTask AsVoidValueTask() => new(this, _completion.Version);

    public override void Run()
    {
        TResult? result = default;
        Exception? error = null;
        try
        {
            using ParentSpan parent = _parentSpan.Enter();
            CallResult outcome = _target!.Proxy is { } proxy
                ? proxy.CallRetained(_code, _request, _oneWay, Deadline, out ParcelReader reply)
                : LocalCall.Make((LocalBinder)_target, _code, _request, new CallOptions { OneWay = _oneWay, CancellationToken = Deadline.Token }, out reply);
            using (reply)
            {
                error = outcome.IsOk ? null : outcome.ToException(_code, _request, Deadline.Token);
                result = outcome.IsOk ? _readReply!(reply, _state!) : default;
            }
        }
        catch (Exception exception)
        {
            error = exception;
        }

        Complete(result, error);
    }

    public override void Refuse(CallResult result) => Complete(default, result.ToException(_code, _request, Deadline.Token));

    public ValueTaskSourceStatus GetStatus(short token) => _completion.GetStatus(token);

    public void OnCompleted(Action<object?> continuation, object? state, short token, ValueTaskSourceOnCompletedFlags flags) =>
        _completion.OnCompleted(continuation, state, token, flags);

    public TResult GetResult(short token)
    {
        if (GetStatus(token) == ValueTaskSourceStatus.Pending || Interlocked.CompareExchange(ref _awaitable, -1, (ushort)token) != (ushort)token)
        {
            throw new InvalidOperationException("Await a call's ValueTask once, or turn it into a Task with AsTask.");
        }

        try
        {
            return _completion.GetResult(token);
        }
        finally
        {
            _completion.Reset();
            lock (s_pool)
            {
                if (s_pool.Count < MaxPooled)
                {
                    s_pool.Push(this);
                }
            }
        }
    }

    void IValueTaskSource.GetResult(short token) => GetResult(token);

    private static AsyncCall<TState, TResult> Rent()
    {
        lock (s_pool)
        {
            return s_pool.TryPop(out AsyncCall<TState, TResult>? call) ? call : new();
        }
    }

    /// <summary>Completing comes last: the awaiter may reuse this object straight away.</summary>
    private void Complete(TResult? result, Exception? error)
    {
        _request.Clear();
        _target!.Proxy?.Release();
        (_target, _state, _readReply, _parentSpan, Deadline) = (null, default, null, default, default);
        if (error is null)
        {
            _completion.SetResult(result!);
        }
        else
        {
            _completion.SetException(error);
        }
    }
}
