using System.Globalization;
using System.Text.Json.Nodes;
using Binder.Cli.Terminal;

namespace Binder.Cli.Top;

/// <summary>One method's calls in one interval. The times are those of the calls that succeeded, or of the failures if none did.</summary>
internal sealed record MethodLoad(string Side, string Method)
{
    public long Calls { get; set; }

    public SortedDictionary<string, long> Errors { get; } = new(StringComparer.Ordinal);

    public double P50 { get; set; }

    public double P99 { get; set; }
}

/// <summary>A process's figures for one interval, put together from the time series that it published.</summary>
internal sealed class Sample
{
    private readonly Dictionary<(string, string), MethodLoad> _methods = [];
    private readonly Dictionary<string, double> _totals = [];

    public DateTime Time { get; set; }

    public double Seconds { get; set; }

    /// <summary>False while the process has no endpoint open.</summary>
    public bool HasEndpoint => _totals.ContainsKey("binder.thread.limit");

    /// <summary>The busiest first.</summary>
    public IEnumerable<MethodLoad> Methods => _methods.Values.OrderByDescending(load => load.Calls).ThenBy(load => load.Method, StringComparer.Ordinal);

    public long BusyThreads => Count("binder.thread.busy");

    public long ThreadLimit => Count("binder.thread.limit");

    public long Saturations => Count("binder.thread.saturations");

    public long Starvations => Count(nameof(BinderWarningKind.ThreadPoolStarved));

    public long Warnings => Count("binder.warnings");

    public long Proxies => Count("binder.proxy.count");

    public long Buffers => Count("binder.buffer.count");

    public long Collections => Count("dotnet.gc.collections");

    public double PauseSeconds => _totals.GetValueOrDefault("dotnet.gc.pause.time");

    /// <summary>Adds a gauge's level, or a counter's rise. All the series of an instrument are summed.</summary>
    public void AddValue(string instrument, string tags, string value)
    {
        foreach (string key in new[] { instrument, Pairs(tags, ',').GetValueOrDefault("binder.warning.kind") }.OfType<string>())
        {
            _totals[key] = _totals.GetValueOrDefault(key) + Number(value);
        }
    }

    public void AddHistogram(string instrument, string tags, string quantiles, long count)
    {
        if (count <= 0)
        {
            return;
        }

        Dictionary<string, string> attributes = Pairs(tags, ','), ranks = Pairs(quantiles, ';');
        (string Side, string Method) key = (instrument == "rpc.server.call.duration" ? "server" : "client", attributes.GetValueOrDefault("rpc.method", ""));
        MethodLoad load = _methods.GetValueOrDefault(key) ?? (_methods[key] = new MethodLoad(key.Side, key.Method));
        string? error = attributes.GetValueOrDefault("error.type");
        if (error is null || load.Calls == 0)
        {
            (load.P50, load.P99) = (Number(ranks.GetValueOrDefault("0.5")), Number(ranks.GetValueOrDefault("0.99")));
        }

        load.Calls += count;
        if (error is not null)
        {
            load.Errors[error] = count;
        }
    }

    public JsonObject ToJson(int pid) => new()
    {
        ["time"] = $"{Time:O}",
        ["pid"] = pid,
        ["seconds"] = Math.Round(Seconds, 3),
        ["methods"] = Json.ArrayOf(Methods.Select(load => new JsonObject
        {
            ["side"] = load.Side,
            ["method"] = load.Method,
            ["calls"] = load.Calls,
            ["callsPerSecond"] = Math.Round(load.Calls / Seconds, 1),
            ["p50Microseconds"] = Units.Microseconds(load.P50),
            ["p99Microseconds"] = Units.Microseconds(load.P99),
            ["errors"] = Json.ArrayOf(load.Errors.Select(error => new JsonObject { ["type"] = error.Key, ["calls"] = error.Value })),
        })),
        ["busyThreads"] = BusyThreads,
        ["threadLimit"] = ThreadLimit,
        ["saturations"] = Saturations,
        ["starvations"] = Starvations,
        ["warnings"] = Warnings,
        ["proxies"] = Proxies,
        ["buffers"] = Buffers,
        ["gcCollections"] = Collections,
        ["gcPauseMicroseconds"] = Units.Microseconds(PauseSeconds),
    };

    private static double Number(string? text) => double.TryParse(text, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number) ? number : 0;

    private static Dictionary<string, string> Pairs(string text, char separator) =>
        text.Split(separator).Select(pair => pair.Split('=', 2)).Where(pair => pair.Length == 2).DistinctBy(pair => pair[0]).ToDictionary(pair => pair[0], pair => pair[1]);

    private long Count(string key) => (long)_totals.GetValueOrDefault(key);
}
