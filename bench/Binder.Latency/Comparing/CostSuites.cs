using System.Diagnostics;
using System.Globalization;
using Bench;

namespace Binder.Benchmarks;

/// <summary>The suites that are not about one round trip: Parcel, the handle table, allocation, scaling and footprint.</summary>
internal sealed class CostSuites(Setup setup)
{
    private const int StartsPerRound = 21;

    private readonly Placement _core = new(setup.ClientCore);
    private readonly string[] _batch = ["--batch", setup.Count(10, 0)];

    public IEnumerable<Suite> Suites() =>
    [
        new("parcel", Parcels, MostRounds: 5),
        new("handles", Handles, MostRounds: 3),
        new("allocation", () => Allocations(("embedded", "embedded:bench"), ("unix", EchoEndpoints.NewUnixAddress()), ("tcp", "tcp:127.0.0.1:0")), MostRounds: 1),
        new("kernel-allocation", () => setup.ManagedDevice() is { } device ? Allocations(("kernel", device)) : [], MostRounds: 1),
        new("scaling", () => [new("unix", ScaleOnSocket)], MostRounds: 3),
        new("kernel-scaling", () => setup.ManagedDevice() is { } device ? [new("kernel", () => Scale(device))] : [], MostRounds: 3),
        new("footprint", Footprint),
    ];

    private static double Median(IEnumerable<double> values) => values.Order().ToArray() is var sorted ? sorted[sorted.Length / 2] : 0;

    private static double ResidentMegabytes(int process) => double.Parse(
        File.ReadLines($"/proc/{process}/status").Single(line => line.StartsWith("VmRSS:", StringComparison.Ordinal))["VmRSS:".Length..^"kB".Length],
        CultureInfo.InvariantCulture) * 1024 / 1e6;

    private IEnumerable<Subject> Parcels() =>
    [
        .. setup.Peer("parcel_bench") is { } peer ? [new("libbinder", () => RunParcelBench(peer))] : (Subject[])[],
        .. setup.Builds.Select(build => new Subject(build.Name, () => Setup.RunAlone(_core, build.Command.With(["parcel", .. _batch, .. setup.WarmUp(build, 60)])))),
    ];

    /// <summary>libbinder opens /dev/binder to write a token, and a build for Android aborts if there is none.</summary>
    private IReadOnlyList<Figures> RunParcelBench(CommandLine peer)
    {
        try
        {
            return Setup.RunAlone(_core, peer);
        }
        catch (BenchmarkException) when (!File.Exists("/dev/binder"))
        {
            setup.Has(false, "parcel_bench, which failed on this machine with no /dev/binder");
            return [];
        }
    }

    private IEnumerable<Subject> Handles() => setup.Builds.Select(build => new Subject(build.Name, () =>
        Setup.RunAlone(Placement.Anywhere, build.Command.With(["handles", "--handles", setup.Count(100_000, 100), .. _batch, .. setup.WarmUp(build, 60)]))));

    /// <summary>On one core, where a million calls take least time. That is still minutes, so a second build gets one transport.</summary>
    private IEnumerable<Subject> Allocations(params (string Name, string Address)[] transports) =>
        from build in setup.Builds
        from transport in transports
        where build == Build.Self || transport.Name == "unix"
        select new Subject($"{build.Name} {transport.Name}", () =>
        {
            using Child? server = EchoEndpoints.IsInProcess(transport.Address) ? null : _core.Start(build.Command.With("serve", transport.Address, "--max-threads", "0"));
            CommandLine count = build.Command.With("allocations", server?.AwaitReady() ?? transport.Address, "--calls", setup.Count(setup.CountedCalls, 100));
            return [.. Setup.RunAlone(_core, count), .. Setup.RunAlone(_core, count.With("--async"))];
        });

    private IReadOnlyList<Figures> ScaleOnSocket()
    {
        using Child manager = _core.Start(Build.Self.Command.With("manager", EchoEndpoints.NewUnixAddress()));
        return Scale(manager.AwaitReady());
    }

    /// <summary>On one core, so that time is the work done and not the wait for another core to wake.</summary>
    private IReadOnlyList<Figures> Scale(string address) => Setup.RunAlone(_core, Build.Self.Command.With(["scaling", address, "--most", setup.Count(10, 1), .. _batch]));

    private IEnumerable<Subject> Footprint() => (setup.Peer("Empty"), setup.Peer("Echo")) is not ({ } empty, { } echo) ? [] :
    [
        new("empty program", () => [new("start", [("ms", Median(Starts().Select(_ => RunToEnd(empty))))])]),
        new("Echo server", () =>
        {
            (double Ready, double Replied, double Megabytes)[] runs = [.. Starts().Select(_ => ServeFirstCall(echo))];
            return [new("start", [("ms", Median(runs.Select(run => run.Replied))), ("ready_ms", Median(runs.Select(run => run.Ready))), ("resident_mb", runs.Max(run => run.Megabytes))])];
        }),
    ];

    private IEnumerable<int> Starts() => Enumerable.Range(0, setup.IsBrief ? 1 : StartsPerRound);

    /// <summary>Until its output closes, which comes sooner than the news of its exit.</summary>
    private static double RunToEnd(CommandLine program)
    {
        long start = Stopwatch.GetTimestamp();
        using var child = new Child(program);
        child.Output.ReadToEnd();
        return Stopwatch.GetElapsedTime(start).TotalMilliseconds;
    }

    /// <summary>Milliseconds until it listens and until it has answered, and its memory after a thousand more calls.</summary>
    private (double, double, double) ServeFirstCall(CommandLine echo)
    {
        string path = setup.NewSocketPath();
        using var client = BinderEndpoint.Open($"unix:{path}");
        long start = Stopwatch.GetTimestamp();
        using var server = new Child(echo.With("server", "rpc", path));
        server.AwaitReady();
        double ready = Stopwatch.GetElapsedTime(start).TotalMilliseconds;
        using IEcho service = client.GetRootObject<IEcho>();
        BenchmarkException.Require(service.Add(40, 2) == 42, "The service gave a wrong answer.");
        double replied = Stopwatch.GetElapsedTime(start).TotalMilliseconds;
        for (int i = 0; i < 1000; i++)
        {
            service.Add(1, 2);
        }

        return (ready, replied, ResidentMegabytes(server.Id));
    }
}
