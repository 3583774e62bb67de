using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>The instruments. Their names and attributes are public, and follow OpenTelemetry's conventions for RPC.</summary>
internal static class BinderMetrics
{
    private static readonly ConditionalWeakTable<BinderRuntime, object?> s_runtimes = [];
    private static readonly Meter s_meter = CreateMeter();

    // OpenTelemetry's own buckets start at 5 ms, and a call takes microseconds.
    private static readonly InstrumentAdvice<double> s_buckets = new()
    {
        HistogramBucketBoundaries = [5e-6, 1e-5, 2.5e-5, 5e-5, 1e-4, 2.5e-4, 5e-4, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 1, 5, 10],
    };

    public static Histogram<double> ServerDuration { get; } =
        s_meter.CreateHistogram("rpc.server.call.duration", "s", "Time in the handlers of incoming calls.", tags: null, s_buckets);

    public static Histogram<double> ClientDuration { get; } =
        s_meter.CreateHistogram("rpc.client.call.duration", "s", "Time from sending a call to its reply.", tags: null, s_buckets);

    public static Counter<long> Saturations { get; } =
        s_meter.CreateCounter<long>("binder.thread.saturations", "{call}", "Calls that took the last free serving thread.");

    public static Counter<long> Warnings { get; } =
        s_meter.CreateCounter<long>("binder.warnings", "{warning}", "Problems that had no caller to go to.");

    /// <summary>Has the gauges report on an endpoint until it stops or is collected.</summary>
    public static void Track(BinderRuntime runtime) => s_runtimes.Add(runtime, s_meter);

    public static long ThreadLimit(BinderRuntime runtime) => runtime.Gauges?.ThreadLimit ?? runtime.Options.MaxThreads + 1L;

    public static long BusyThreads(BinderRuntime runtime) => runtime.Gauges?.BusyThreads ?? Math.Min(runtime.CallsInFlight, ThreadLimit(runtime));

    private static Meter CreateMeter()
    {
        var meter = new Meter(Telemetry.Name);
        Gauge("binder.thread.busy", "{thread}", "Serving threads that are in a call.", BusyThreads);
        Gauge("binder.thread.limit", "{thread}", "How many calls can be served at once.", ThreadLimit);
        Gauge("binder.proxy.count", "{object}", "Remote objects that are held.", static runtime => runtime.LiveProxies);
        Gauge("binder.buffer.count", "{buffer}", "Received requests and replies that are not yet freed.",
            static runtime => runtime.CallsInFlight + (runtime.Gauges?.HeldReplies ?? 0));
        return meter;

        void Gauge(string name, string unit, string description, Func<BinderRuntime, long> read) =>
            meter.CreateObservableUpDownCounter(name, () => Observe(read), unit, description);
    }

    private static List<Measurement<long>> Observe(Func<BinderRuntime, long> read)
    {
        // Endpoints on one address would be one series, so they are summed.
        Dictionary<string, long> sums = [];
        foreach ((BinderRuntime runtime, _) in s_runtimes)
        {
            if (!runtime.Stopping.IsCancellationRequested)
            {
                sums[runtime.Address] = sums.GetValueOrDefault(runtime.Address) + read(runtime);
            }
        }

        List<Measurement<long>> measurements = [];
        foreach ((string address, long sum) in sums)
        {
            measurements.Add(new Measurement<long>(sum, new KeyValuePair<string, object?>("binder.address", address)));
        }

        return measurements;
    }
}
