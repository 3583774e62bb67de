using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Diagnostics.Tracing;
using Sample;

namespace Binder.Hosting.Tests;

/// <summary>Listeners hear every call in the process, so these tests run alone.</summary>
[CollectionDefinition(nameof(DiagnosticsTests), DisableParallelization = true)]
[Collection(nameof(DiagnosticsTests))]
public sealed class DiagnosticsTests : IDisposable
{
    private readonly string _address = NewAddress();
    private readonly Gate _gate = new();
    private readonly BinderEndpoint _server;
    private readonly BinderEndpoint _client;
    private readonly IStore _store;

    public DiagnosticsTests()
    {
        _server = BinderEndpoint.Open(_address, new() { MaxThreads = 1, LookupTimeout = Patience });
        _server.Services.Add("store", new Store(key => key == "slow" ? _gate.Pass(key) : key));
        _client = Open(_address);
        _store = _client.Services.Get<IStore>("store");
    }

    public void Dispose()
    {
        _gate.Dispose();
        _client.Dispose();
        _server.Dispose();
    }

    [Fact]
    public void The_instruments_keep_their_names_and_units()
    {
        using var metrics = new Metrics();
        Assert.Equal(
            [
                "binder.buffer.count {buffer}", "binder.proxy.count {object}", "binder.thread.busy {thread}", "binder.thread.limit {thread}",
                "binder.thread.saturations {call}", "binder.warnings {warning}", "rpc.client.call.duration s", "rpc.server.call.duration s",
            ],
            metrics.Instruments.Order(StringComparer.Ordinal));
    }

    [Theory]
    [InlineData("rpc.client.call.duration")]
    [InlineData("rpc.server.call.duration")]
    public void Each_call_is_measured_once_with_its_method_and_error(string instrument)
    {
        using var metrics = new Metrics();
        _store.Get("a");
        _store.Get("b");
        Assert.Throws<RemoteException>(() => _store.Put("", ""));
        Assert.Throws<ServiceSpecificException>(() => _store.WaitFor("", 0));
        using (ParcelWriter data = _store.AsBinder().CreateRequest("sample.IStore"))
        {
            Assert.Equal(BinderStatus.UnknownTransaction, _store.AsBinder().TryTransact(77, data, out _));
        }

        Assert.Equal(
            [
                "binder sample.IStore/get", "binder sample.IStore/get", "binder sample.IStore/put IllegalState",
                "binder sample.IStore/waitFor ServiceSpecific", "binder _OTHER UnknownTransaction",
            ],
            metrics.Of(instrument).Select(measured => measured.Tags));
        Assert.All(metrics.Of(instrument), measured => Assert.InRange(measured.Value, 1e-9, Patience.TotalSeconds));
        Assert.Contains(("HandlerFailed", 1.0), metrics.Of("binder.warnings"));
    }

    [Fact]
    public async Task Gauges_follow_threads_buffers_and_proxies()
    {
        using var metrics = new Metrics();
        Eventually(() => Gauge("binder.thread.busy") == 0);
        double proxies = Gauge("binder.proxy.count");
        Task[] calls = [_store.GetAsync("slow").AsTask(), _store.GetAsync("slow").AsTask()];
        Eventually(() => _gate.Arrived == 2);

        Assert.Equal((2, 2), (Gauge("binder.thread.busy"), Gauge("binder.buffer.count")));
        _gate.Dispose();
        await Task.WhenAll(calls);
        Assert.NotEmpty(metrics.Of("binder.thread.saturations"));
        Eventually(() => Gauge("binder.thread.busy") + Gauge("binder.buffer.count") == 0);
        _store.AsBinder().Dispose();
        Eventually(() => Gauge("binder.proxy.count") == proxies - 1);

        double Gauge(string name)
        {
            metrics.Listener.RecordObservableInstruments();
            return metrics.Of(name).Last(measured => measured.Tags == _address).Value;
        }
    }

    [Fact]
    public async Task Spans_name_the_method_and_are_children_of_the_callers()
    {
        ConcurrentQueue<Activity> spans = [];
        using ActivityListener listener = Trace(spans.Enqueue);
        using (Activity outer = new Activity("outer").Start())
        {
            _store.Get("");
            await Assert.ThrowsAsync<RemoteException>(() => _store.PutAsync("", "").AsTask());
            Assert.Same(outer, Activity.Current);
        }

        await _store.GetAsync("");
        Assert.Equal(
            [
                "Server sample.IStore/get Unset ", "Client sample.IStore/get Unset outer",
                "Server sample.IStore/put Error ", "Client sample.IStore/put Error outer",
                "Server sample.IStore/get Unset ", "Client sample.IStore/get Unset ",
            ],
            spans.Select(span => $"{span.Kind} {span.DisplayName} {span.Status} {span.Parent?.DisplayName}"));
        Assert.Equal("IllegalState", spans.ElementAt(2).GetTagItem("error.type"));
        Assert.NotNull(spans.First().GetTagItem("binder.caller.uid"));
    }

    [Fact]
    public void Events_report_calls_and_warnings()
    {
        using var events = new Events();
        Assert.Throws<RemoteException>(() => _store.Put("", ""));
        Assert.Equal(["Warning HandlerFailed", "CallServed sample.IStore/put", "CallMade sample.IStore/put"], events.Seen);
    }

    [Fact]
    public void A_listener_that_throws_breaks_no_call()
    {
        using var metrics = new Metrics();
        metrics.Listener.SetMeasurementEventCallback<double>((_, _, _, _) => throw new InvalidOperationException());
        metrics.Listener.SetMeasurementEventCallback<long>((_, _, _, _) => throw new InvalidOperationException());
        using ActivityListener listener = Trace(_ => throw new InvalidOperationException());

        Assert.Throws<RemoteException>(() => _store.Put("", ""));
        Assert.Equal("a", _store.Get("a"));
        Assert.Null(Activity.Current);
    }

    [Fact]
    public void Calls_allocate_only_while_spans_are_wanted()
    {
        IBinder store = _store.AsBinder();
        using (Trace(_ => { }))
        {
            Assert.NotEqual(0, Allocated());
        }

        Eventually(() => Allocated() == 0);
        using var metrics = new Metrics();
        metrics.Listener.SetMeasurementEventCallback<double>((_, _, _, _) => { });
        Eventually(() => Allocated() == 0);

        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            store.Ping();
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }
    }

    private static ActivityListener Trace(Action<Activity> stopped)
    {
        var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == "Binder",
            Sample = (ref _) => ActivitySamplingResult.AllData,
            ActivityStopped = stopped,
        };
        ActivitySource.AddActivityListener(listener);
        return listener;
    }

    private sealed class Metrics : IDisposable
    {
        private readonly ConcurrentQueue<(string Name, string Tags, double Value)> _measured = new();

        public Metrics()
        {
            Listener.InstrumentPublished = (instrument, listener) =>
            {
                if (instrument.Meter.Name == "Binder")
                {
                    Instruments.Add($"{instrument.Name} {instrument.Unit}");
                    listener.EnableMeasurementEvents(instrument);
                }
            };
            Listener.SetMeasurementEventCallback<double>((instrument, value, tags, _) => Add(instrument, value, tags));
            Listener.SetMeasurementEventCallback<long>((instrument, value, tags, _) => Add(instrument, value, tags));
            Listener.Start();
        }

        public MeterListener Listener { get; } = new();

        public List<string> Instruments { get; } = [];

        public IEnumerable<(string Tags, double Value)> Of(string name) => _measured.Where(item => item.Name == name).Select(item => (item.Tags, item.Value));

        public void Dispose() => Listener.Dispose();

        private void Add(Instrument instrument, double value, ReadOnlySpan<KeyValuePair<string, object>> tags) =>
            _measured.Enqueue((instrument.Name, string.Join(' ', tags.ToArray().Select(tag => tag.Value)), value));
    }

    private sealed class Events : EventListener
    {
        public ConcurrentQueue<string> Seen { get; } = new();

        protected override void OnEventSourceCreated(EventSource eventSource)
        {
            if (eventSource.Name == "Binder-Events")
            {
                EnableEvents(eventSource, EventLevel.Verbose);
            }
        }

        protected override void OnEventWritten(EventWrittenEventArgs eventData)
        {
            if (eventData.Payload[0] is not nameof(BinderWarningKind.ThreadPoolStarved))
            {
                Seen.Enqueue($"{eventData.EventName} {eventData.Payload[0]}");
            }
        }
    }
}
