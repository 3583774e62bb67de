namespace Binder.Benchmarks;

/// <summary>Each target, judged on the median of its rounds.</summary>
internal sealed class Targets
{
    public const string Libbinder = "libbinder";

    private readonly Results _results;
    private readonly List<Row> _rows = [];

    public Targets(Results results, bool isEmulated)
    {
        _results = results;
        AddParcel();
        AddKernel("kernel", $"Kernel{(isEmulated ? " (emulated)" : "")}, two cores");
        AddKernel("kernel-one-core", $"Kernel{(isEmulated ? " (emulated)" : "")}, one core");
        AddSocket();
        AddAllocation("allocation", "embedded, Unix and TCP");
        AddAllocation("kernel-allocation", "kernel");
        AddHandles();
        AddScaling("scaling", "unix", "socket");
        AddScaling("kernel-scaling", "kernel", isEmulated ? "kernel, emulated" : "kernel");
        AotOnly("Echo server, resident MB", 15, results["footprint", "Echo server", "start", "resident_mb"]);
        AotOnly("Echo server, start to first reply, over an empty program's run", 2, Ratio("footprint", "Echo server", "empty program", "start", "ms"));
    }

    public static IReadOnlyList<string> Builds { get; } = ["AOT", "JIT"];

    public static IReadOnlyList<string> ParcelWorkloads { get; } = ["ints", "call", "utf8", "bytes4k", "int1k", "strings"];

    public string Summary => $"Of {_rows.Count} rows, {Count(Verdict.Met)} are met, {Count(Verdict.Missed)} missed, " +
        $"{Count(Verdict.Reported)} have no limit and {Count(Verdict.NotMeasured)} were not measured.";

    public void Write(Page page)
    {
        page.Text("## Targets");
        page.Text($"{Summary} [misses.md](misses.md) has the profile behind each miss.");
        page.Table(["Work", "At most", "NativeAOT", "JIT", "Result"], _rows.Select(row => (string[])
        [
            row.Work,
            row.Limit is { } limit ? Page.Number(limit) : Page.Absent,
            Cell(row, row.Aot),
            Cell(row, row.Jit),
            row.Verdict switch { Verdict.Met => "Met", Verdict.Missed => "**Missed**", Verdict.Reported => "Reported", _ => "Not measured" },
        ]));

        static string Cell(Row row, Series? figure) => figure?.Median > row.Limit ? $"**{Page.Spread(figure)}**" : Page.Spread(figure);
    }

    private int Count(Verdict verdict) => _rows.Count(row => row.Verdict == verdict);

    private void Add(string work, double? limit, Func<string, Series?> ofBuild) => _rows.Add(new Row(work, limit, ofBuild("AOT"), ofBuild("JIT")));

    private void AotOnly(string work, double limit, Series? figure) => _rows.Add(new Row(work, limit, figure, null));

    private Series? Ratio(string suite, string ours, string theirs, string work, string metric) =>
        Series.Ratio(_results[suite, ours, work, metric], _results[suite, theirs, work, metric]);

    private static Series? Worst(IEnumerable<Series?> figures) => figures.ToArray() is var all && all.Contains(null) ? null : all.MaxBy(figure => figure!.Median);

    /// <summary>The worst of the given calls.</summary>
    private void AddRoundTrip(string work, double? limit, string suite, string variant, string percentile, IEnumerable<string> calls, string peer = Libbinder) =>
        Add(work, limit, build => Worst(calls.Select(call => Ratio(suite, $"{build} {variant}", peer, call, $"{percentile}_us"))));

    private void AddParcel()
    {
        Add("Parcel, borrowing, geometric mean of six workloads, over libbinder", 0.25, build =>
            Ratios(build, "borrow").Aggregate((left, right) => Series.Combine(left, right, static (a, b) => a * b))?.Select(product => Math.Pow(product, 1.0 / 6)));
        Add("Parcel, copying, worst of `ints`, `call`, `utf8` and `strings`", 1, build => Worst(Ratios(build, "copy", ["ints", "call", "utf8", "strings"])));
        Add("Parcel, copying, worse of `bytes4k` and `int1k`", 1, build => Worst(Ratios(build, "copy", ["bytes4k", "int1k"])));

        IEnumerable<Series?> Ratios(string build, string read, string[]? works = null) => (works ?? ParcelWorkloads).Select(work =>
            Series.Ratio(_results["parcel", build, $"{work}.{read}", "ns"], _results["parcel", Libbinder, $"{work}.reused", "ns"]));
    }

    private void AddKernel(string suite, string name)
    {
        AddRoundTrip($"{name}, `add`, p50, over libbinder", 0.85, suite, "copying", "p50", [Payload.Add]);
        AddRoundTrip($"{name}, `add`, p50, over the bare ioctl loop", 1.1, suite, "copying", "p50", [Payload.Add], "bare ioctl loop");
        foreach (string read in (string[])["copying", "borrowing"])
        {
            AddRoundTrip($"{name}, {read}, p50, worse of 4 and 64 KiB", 1, suite, read, "p50", ["echo4096", "echo65536"]);
            AddRoundTrip($"{name}, {read}, p99, worst of all sizes", 1, suite, read, "p99", Payload.UsualWork);
        }

        if (suite == "kernel")
        {
            AddWaiting(suite, name);
        }
    }

    private void AddWaiting(string suite, string name)
    {
        AddRoundTrip($"{name}, `add` with a deadline, p50, over libbinder with none", null, suite, "deadline", "p50", [Payload.Add]);
        AddRoundTrip($"{name}, `add` awaited, p50, over libbinder blocking", null, suite, "async", "p50", [Payload.Add]);
    }

    private void AddSocket()
    {
        const string name = "Socket, two cores";
        foreach (string read in (string[])["copying", "borrowing"])
        {
            foreach (string percentile in (string[])["p50", "p99"])
            {
                AddRoundTrip($"{name}, {read}, {percentile}, worst of all sizes, over libbinder", 1, "socket", read, percentile, Payload.UsualWork);
            }
        }

        AddRoundTrip($"{name}, `add`, p50, over gRPC", 1 / 2.5, "socket", "copying", "p50", [Payload.Add], "gRPC");
        AddRoundTrip($"{name}, spinning, `add`, p50, over libbinder", 1 / 3.0, "socket", "spinning", "p50", [Payload.Add]);
        AddWaiting("socket", name);
        AddRoundTrip("Socket, one core, `add`, p50, over libbinder", 0.75, "socket-one-core", "copying", "p50", [Payload.Add]);
    }

    private void AddAllocation(string suite, string transports)
    {
        string calls = Page.Median(_results[suite, _results.Subjects(suite).FirstOrDefault(""), "sync", "calls"]);
        foreach ((string what, string[] metrics) in ((string, string[])[])[("Bytes allocated", ["client_bytes", "server_bytes"]), ("Collections", ["collections"])])
        {
            Add($"{what} in {calls} calls, {transports}, worst side, sync or async", 0, build => Worst(
                from subject in _results.Subjects(suite).Where(subject => subject.StartsWith(build, StringComparison.Ordinal))
                from mode in _results.Works(suite)
                from metric in metrics
                select _results[suite, subject, mode, metric]));
        }
    }

    private void AddHandles()
    {
        int[] sizes = [100, 1000, 10_000, 100_000];
        Add("Handle table, worst size, over a locked dictionary", 1, build => Worst(sizes.Select(size => Over(build, $"table{size}", "ns", $"dictionary{size}", "ns"))));
        Add("Handle table on two threads, worst size, over the dictionary on two", 1 / 1.7, build =>
            Worst(sizes.Select(size => Over(build, $"table{size}", "two_threads_ns", $"dictionary{size}", "two_threads_ns"))));
        Add("Handle table on two threads with handles of their own, worst size, over one thread", 1 / 1.7, build =>
            Worst(sizes.Select(size => Over(build, $"table{size}", "apart_ns", $"table{size}", "ns"))));
        Add("Handle table, 100,000 handles over 100", 1.5, build => Over(build, "table100000", "ns", "table100", "ns"));

        Series? Over(string build, string work, string metric, string otherWork, string otherMetric) =>
            Series.Ratio(_results["handles", build, work, metric], _results["handles", build, otherWork, otherMetric]);
    }

    private void AddScaling(string suite, string subject, string transport)
    {
        foreach (string dimension in Details.Dimensions)
        {
            AotOnly($"Cost of a call with 10× the {dimension} ({transport})", 10,
                Series.Ratio(_results[suite, subject, $"{dimension}.x10", "us"], _results[suite, subject, $"{dimension}.x1", "us"]));
        }
    }

    private enum Verdict
    {
        Met,
        Missed,
        Reported,
        NotMeasured,
    }

    private sealed record Row(string Work, double? Limit, Series? Aot, Series? Jit)
    {
        public Verdict Verdict =>
            (Aot ?? Jit) is null ? Verdict.NotMeasured
            : Limit is null ? Verdict.Reported
            : Aot?.Median > Limit || Jit?.Median > Limit ? Verdict.Missed
            : Verdict.Met;
    }
}
