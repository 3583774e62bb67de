using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>Times one call for whoever listens. With no listener, a call pays only for <see cref="WantsMade"/> or <see cref="WantsServed"/>.</summary>
/// <remarks>Listeners are the user's code. What they throw is dropped, as it must neither end a serving thread nor leak a reply.</remarks>
internal readonly struct ObservedCall
{
    private static readonly KeyValuePair<string, object?> s_system = new("rpc.system.name", "binder");
    private static readonly ActivitySource s_source = new(Telemetry.Name);

    // Held here, so that under NativeAOT a call checks that one class is initialized, not three.
    private static readonly Histogram<double> s_made = BinderMetrics.ClientDuration;
    private static readonly Histogram<double> s_served = BinderMetrics.ServerDuration;
    private static readonly Counter<long> s_saturations = BinderMetrics.Saturations;
    private static readonly BinderEventSource s_events = BinderEventSource.Log;

    private readonly string _method = CallLabels.Other;
    private readonly Activity? _span;
    private readonly long _start;

    private ObservedCall(LocalBinder? target, ParcelBuffer? request, uint code)
    {
        Activity? outer = Activity.Current;
        try
        {
            _method = target is null
                ? CallLabels.Method(request!.Interface, request.Method, code)
                : CallLabels.Method(target.InterfaceDescriptor, target.MethodNameOf(code), code);
            if (s_source.HasListeners())
            {
                KeyValuePair<string, object?>[] tags = [s_system, new("rpc.method", _method), new("binder.code", (long)code)];
                _span = s_source.StartActivity(
                    _method == CallLabels.Other ? "binder" : _method, target is null ? ActivityKind.Client : ActivityKind.Server, default(ActivityContext), tags);
            }
        }
        catch (Exception)
        {
            Activity.Current = outer;
        }

        _start = Stopwatch.GetTimestamp();
    }

    public static bool WantsMade => Telemetry.IsSupported && (s_made.Enabled || IsTraced);

    public static bool WantsServed => Telemetry.IsSupported && (s_served.Enabled || s_saturations.Enabled || IsTraced);

    public static bool WantsSpans => Telemetry.IsSupported && s_source.HasListeners();

    private static bool IsTraced => s_source.HasListeners() || s_events.WantsCalls;

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static CallResult Make(BinderProxy proxy, uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        var call = new ObservedCall(null, request, code);
        string? error = CallLabels.Other;
        try
        {
            CallResult result = proxy.Deliver(code, request, oneWay, in deadline, out reply);
            bool hasStatus = result.IsOk && !oneWay && request.Interface is not null && code <= MetaCodes.LastUserCode;
            error = CallLabels.Error(result.Status, hasStatus ? reply.BorrowBytes() : default);
            return result;
        }
        finally
        {
            double seconds = call.End(s_made, error);
            if (s_events.WantsCalls)
            {
                s_events.CallMade(call._method, code, error ?? "", seconds);
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static BinderStatus Serve(
        BinderRuntime runtime, LocalBinder target, uint code, bool oneWay, CallerIdentity caller, ParcelReader data, ParcelBuffer reply)
    {
        bool tookLastThread = BinderMetrics.BusyThreads(runtime) >= BinderMetrics.ThreadLimit(runtime);
        var call = new ObservedCall(target, null, code);
        call._span?.SetTag("binder.caller.pid", caller.Pid).SetTag("binder.caller.uid", (long?)caller.Uid);
        BinderStatus status = runtime.Dispatch(target, code, oneWay, caller, data, reply);
        bool hasStatus = target.InterfaceDescriptor.Length != 0 && code <= MetaCodes.LastUserCode;
        string? error = CallLabels.Error(status, hasStatus ? reply.Written : default);
        double seconds = call.End(s_served, error, tookLastThread);
        if (s_events.WantsCalls)
        {
            s_events.CallServed(call._method, code, error ?? "", seconds, caller.Pid ?? -1, (long?)caller.Uid ?? -1);
        }

        return status;
    }

    private double End(Histogram<double> duration, string? error, bool tookLastThread = false)
    {
        // Not through TimeSpan, whose 100 ns are coarse for a handler.
        double seconds = (double)(Stopwatch.GetTimestamp() - _start) / Stopwatch.Frequency;
        try
        {
            using Activity? span = _span;
            if (error is null)
            {
                duration.Record(seconds, s_system, new("rpc.method", _method));
            }
            else
            {
                span?.SetTag("error.type", error).SetStatus(ActivityStatusCode.Error);
                duration.Record(seconds, s_system, new("rpc.method", _method), new("error.type", error));
            }

            if (tookLastThread)
            {
                s_saturations.Add(1);
            }
        }
        catch (Exception)
        {
            if (_span is not null && Activity.Current == _span)
            {
                Activity.Current = _span.Parent is { IsStopped: false } parent ? parent : null;
            }
        }

        return seconds;
    }
}
