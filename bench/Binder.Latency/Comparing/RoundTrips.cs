namespace Binder.Benchmarks;

/// <summary>The suites that time calls between two processes. Every subject of a suite gets the same cores and the same calls.</summary>
internal sealed class RoundTrips(Setup setup, Placement server, Placement client, int rate = 0)
{
    private const string SpinMicroseconds = "200";
    private const int FixedRate = 5000;

    private static readonly string[] s_fewerSizes = ["--work", Payload.Add, "echo4096"];

    /// <summary>What every client is told.</summary>
    private string[] Calls => ["--iterations", Iterations, "--rate", Setup.Text(rate), .. rate == 0 ? [] : (string[])["--work", Payload.Add]];

    private string Iterations => setup.Count(rate == 0 ? setup.Iterations : 2 * rate, 20);

    public static IEnumerable<Suite> Suites(Setup setup)
    {
        (Placement first, Placement second) = (new(setup.ServerCore), new(setup.ClientCore));
        bool TwoCores() => setup.Has(first != second, "the suites on two cores, as there is only one");
        yield return new("socket", () => TwoCores() ? new RoundTrips(setup, first, second).OnSocket() : []);
        yield return new("socket-one-core", () => new RoundTrips(setup, second, second).OnSocketBlocking());
        yield return new("socket-fixed-rate", () => TwoCores() ? new RoundTrips(setup, first, second, FixedRate).OnSocketAtFixedRate() : [], MostRounds: 3);
        yield return new("kernel", () => TwoCores() ? new RoundTrips(setup, first, second).OnDevice(everyMode: true) : []);
        yield return new("kernel-one-core", () => new RoundTrips(setup, second, second).OnDevice(everyMode: false));
    }

    private IEnumerable<Subject> OnSocket() =>
    [
        .. OnSocketBlocking(),
        .. setup.Builds.SelectMany(build => (Subject[])
        [
            Ours(build, "deadline", NewSocket, [], ["--mode", "deadline", .. s_fewerSizes]),
            Ours(build, "async", NewSocket, [], ["--mode", "async", .. s_fewerSizes]),
            Spinning(build),
        ]),
        Floor("bare socket spinning", NewSocket, "--spin", SpinMicroseconds),
        .. Grpc(),
    ];

    private IEnumerable<Subject> OnSocketBlocking() =>
    [
        .. Libbinder("rpc", setup.NewSocketPath),
        .. setup.Builds.Select(build => Ours(build, "copying", NewSocket, [], [])),
        .. setup.Builds.Select(build => Borrowing(build, NewSocket)),
        Floor("bare socket", NewSocket),
    ];

    private IEnumerable<Subject> OnSocketAtFixedRate() =>
    [
        .. Libbinder("rpc", setup.NewSocketPath),
        .. setup.Builds.Select(build => Ours(build, "copying", NewSocket, [], [])),
        Floor("bare socket", NewSocket),
        .. Grpc(),
    ];

    private IEnumerable<Subject> OnDevice(bool everyMode)
    {
        if (setup.ManagedDevice() is not { } device)
        {
            return [];
        }

        return
        [
            .. Libbinder("kernel", () => device),
            .. setup.Builds.Select(build => Ours(build, "copying", () => device, [], [])),
            .. setup.Has(setup.FloorDevice is not null, "the bare ioctl loop, as there is no --floor-device") ? [Floor("bare ioctl loop", () => setup.FloorDevice!)] : (Subject[])[],
            .. setup.Builds.Select(build => Borrowing(build, () => device)),
            .. setup.Builds.Where(_ => everyMode).SelectMany(build => (Subject[])
            [
                Ours(build, "deadline", () => device, [], ["--mode", "deadline", .. s_fewerSizes]),
                Ours(build, "async", () => device, [], ["--mode", "async", .. s_fewerSizes]),
            ]),
        ];
    }

    private string NewSocket() => $"unix:{setup.NewSocketPath()}";

    private Subject Borrowing(Build build, Func<string> address) => Ours(build, "borrowing", address, ["--borrow"], ["--mode", "borrow"]);

    private Subject Spinning(Build build) => Ours(build, "spinning", NewSocket, ["--spin", SpinMicroseconds], ["--spin", SpinMicroseconds]);

    private Subject Ours(Build build, string variant, Func<string> address, string[] serving, string[] calling) => new($"{build.Name} {variant}", () =>
        Setup.RunPair(server, build.Command.With(["serve", address(), .. serving]),
            client, at => build.Command.With(["call", at, .. Calls, .. setup.WarmUp(build, 300), .. calling])));

    private Subject Floor(string name, Func<string> address, params string[] both) => new(name, () =>
        Setup.RunPair(server, Build.Self.Command.With(["floor-serve", address(), .. both]),
            client, at => Build.Self.Command.With(["floor-call", at, .. Calls, .. setup.WarmUp(Build.Self, 300), .. both])));

    private IEnumerable<Subject> Libbinder(string transport, Func<string> address) => setup.Peer("echo_peer") is not { } peer ? [] :
    [
        new("libbinder", () =>
        {
            string path = address();
            CommandLine call = peer.With("client", transport, path, Iterations).Setting("ECHO_RATE", Setup.Text(rate));
            IReadOnlyList<Figures> figures = Setup.RunPair(server, peer.With("server", transport, path), client, _ => call);
            return setup.Has(rate == 0 || figures.Count == 1, "libbinder at a fixed rate, as this echo_peer does not know ECHO_RATE") ? figures : [];
        }),
    ];

    private IEnumerable<Subject> Grpc() => setup.Peer("grpc-peer") is not { } peer || Build.OfJit(peer) is not { } build ? [] :
    [
        new("gRPC", () => Setup.RunPair(server, build.Command.With("serve", NewSocket()),
            client, at => build.Command.With(["call", at, .. Calls, "--work", Payload.Add, .. setup.WarmUp(build, 3000)]))),
    ];
}
