namespace Binder.Benchmarks;

/// <summary>The tables behind the targets.</summary>
internal sealed class Details(Results results, bool isEmulated)
{
    private const string Libbinder = Targets.Libbinder;

    public static IReadOnlyList<string> Dimensions { get; } = ["bytes", "objects", "clients", "services"];

    public void Write(Page page)
    {
        page.Text("## Sockets");
        page.Text($"![The latency of add on a Unix socket, by percentile]({LatencyPlot.FileName})");
        page.Text("Times are in µs. The maximum is that of all rounds.");
        RoundTrips(page, "### Two cores", "socket", withTimes: true);
        RoundTrips(page, "### One core", "socket-one-core", withTimes: true);
        page.Text("### At 5,000 calls a second");
        page.Text("`add` on two cores. Each call is timed from when it was due, so a stall counts against every call that it delays.");
        Latencies(page, "socket-fixed-rate");

        page.Text("## Kernel driver");
        page.Text(isEmulated ? "The processor is emulated, so these are ratios only." : "Times are in µs.");
        RoundTrips(page, "### Two cores", "kernel", withTimes: !isEmulated);
        RoundTrips(page, "### One core", "kernel-one-core", withTimes: !isEmulated);

        Parcels(page);
        Handles(page);
        Costs(page);
        Settings(page);
    }

    private void RoundTrips(Page page, string heading, string suite, bool withTimes)
    {
        page.Text(heading);
        page.Table(
            ["Call", "Subject", .. withTimes ? ["p50", "p99", "p99.9", "Max"] : (string[])[], "p50 over libbinder", "p99 over libbinder"],
            from work in results.Works(suite)
            from subject in results.Subjects(suite)
            where withTimes || subject != Libbinder
            let over = (Func<string, string>)(metric => subject == Libbinder ? Page.Absent
                : Page.Spread(Series.Ratio(results[suite, subject, work, metric], results[suite, Libbinder, work, metric])))
            select (string[])[$"`{work}`", subject, .. withTimes ? Percentiles(suite, subject, work) : [], over("p50_us"), over("p99_us")],
            labels: 2);
    }

    private string[] Percentiles(string suite, string subject, string work) =>
    [
        Page.Spread(results[suite, subject, work, "p50_us"]),
        Page.Spread(results[suite, subject, work, "p99_us"]),
        Page.Median(results[suite, subject, work, "p99.9_us"]),
        results[suite, subject, work, "max_us"] is { } most ? Page.Number(most.Max) : Page.Absent,
    ];

    private void Latencies(Page page, string suite) =>
        page.Table(["Subject", "p50", "p99", "p99.9", "Max"], results.Subjects(suite).Select(subject => (string[])[subject, .. Percentiles(suite, subject, Payload.Add)]));

    private void Parcels(Page page)
    {
        page.Text("## Parcel");
        page.Text("""
            Nanoseconds to write a workload and read it back, against libbinder with a reused Parcel. `copy` reads into new objects, as
            libbinder does; `into` copies to the caller's buffer; `borrow` copies nothing, except that `utf8` has to transcode into a buffer.
            """);
        page.Table(
            ["Workload", "Read", Libbinder, .. Targets.Builds, .. Targets.Builds.Select(build => $"{build} over libbinder")],
            from work in Targets.ParcelWorkloads
            from read in (string[])["borrow", "into", "copy"]
            let theirs = results["parcel", Libbinder, $"{work}.reused", "ns"]
            let ours = Targets.Builds.Select(build => results["parcel", build, $"{work}.{read}", "ns"]).ToArray()
            where ours.Any(time => time is not null)
            select (string[])[$"`{work}`", read, Page.Median(theirs), .. ours.Select(Page.Median), .. ours.Select(time => Page.Spread(Series.Ratio(time, theirs)))]);
    }

    private void Handles(Page page)
    {
        page.Text("## Handle table");
        page.Text("Nanoseconds to take and release a handle picked at random. With two threads it is the elapsed time over the work of both.");
        page.Table(
            ["Structure and handles", "Build", "One thread", "Two, on the same handles", "Two, each on its own half"],
            from work in results.Works("handles")
            from build in Targets.Builds
            select (string[])[$"`{work}`", build, .. ((string[])["ns", "two_threads_ns", "apart_ns"]).Select(metric => Page.Spread(results["handles", build, work, metric]))],
            labels: 2);
    }

    private void Costs(Page page)
    {
        page.Text("## Allocation");
        page.Text("""
            Over all threads of both processes, in calls of `add` after a warm-up. Starting a thread allocates, so every pool, the runtime's
            too, is held to one thread. The embedded driver has one process, which both columns count.
            """);
        page.Table(
            ["Build and transport", "Mode", "Calls", "Client bytes", "Server bytes", "Collections"],
            from suite in (string[])["allocation", "kernel-allocation"]
            from subject in results.Subjects(suite)
            from mode in results.Works(suite)
            select (string[])[subject, mode, .. ((string[])["calls", "client_bytes", "server_bytes", "collections"]).Select(metric => Page.Median(results[suite, subject, mode, metric]))],
            labels: 2);

        page.Text("## Scaling");
        page.Text("""
            The cost of one call, on one core, over its cost at the usual size: an echo of that many bytes, a call with that many objects,
            `add` while that many clients call at once, and a lookup among that many services.
            """);
        page.Table(
            ["Transport", "Dimension", "Usual size", "µs", "At 3×", "At 10×"],
            from suite in (string[])["scaling", "kernel-scaling"]
            from subject in results.Subjects(suite)
            from dimension in Dimensions
            let usual = results[suite, subject, $"{dimension}.x1", "us"]
            let hidesTime = isEmulated && suite != "scaling"
            select (string[])
            [
                hidesTime ? $"{subject}, emulated" : subject, dimension, Page.Median(results[suite, subject, $"{dimension}.x1", "size"]), Page.Median(hidesTime ? null : usual),
                .. ((int[])[3, 10]).Select(times => Page.Spread(Series.Ratio(results[suite, subject, $"{dimension}.x{times}", "us"], usual))),
            ]);

        page.Text("## Footprint");
        page.Text("NativeAOT builds, from the start of the process to the end of the empty one, or to the reply to a client's first call on a socket.");
        page.Table(
            ["Program", "ms", "ms until it listens", "Resident MB after 1,000 calls"],
            results.Subjects("footprint").Select(subject =>
                (string[])[subject, .. ((string[])["ms", "ready_ms", "resident_mb"]).Select(metric => Page.Spread(results["footprint", subject, "start", metric]))]));
    }

    private void Settings(Page page)
    {
        page.Text("## Settings");
        page.Text("`add` on a Unix socket, in µs, at 5,000 calls a second unless said. [docs/performance.md](../docs/performance.md) draws the advice.");
        page.Text("### Garbage collector");
        page.Text("A JIT server, not pinned, in which another thread allocates 100 MB a second and keeps a tenth of it in a 50 MB cache.");
        Latencies(page, "gc");
        page.Text("### Priority");
        page.Text("The server shares its core with two busy processes.");
        Latencies(page, "priority");
        page.Text("### Compiler");
        page.Text("A pinned server's first two seconds.");
        Latencies(page, "jit");
        page.Text("### Threads");
        page.Text("Eight clients call back to back, and the handler sleeps for 1 ms. Each figure is the worst client's.");
        Latencies(page, "threads");
    }
}
