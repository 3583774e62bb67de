namespace Binder.Benchmarks;

/// <summary>The effect of each setting that docs/performance.md advises on, on a Unix socket.</summary>
internal sealed class SettingSuites(Setup setup)
{
    private const int Rate = 5000;

    private readonly Placement _server = new(setup.ServerCore);
    private readonly Placement _client = new(setup.ClientCore);

    public IEnumerable<Suite> Suites() =>
    [
        new("gc", Collectors, MostRounds: 3),
        new("threads", Threads, MostRounds: 3),
        new("priority", Priorities, MostRounds: 3),
        new("jit", Compilers, MostRounds: 3),
    ];

    private static CommandLine Serve(Build build) => build.Command.With("serve", EchoEndpoints.NewUnixAddress());

    private CommandLine CallAtRate(string address, int seconds) =>
        Build.Self.Command.With("call", address, "--work", Payload.Add, "--rate", Setup.Text(Rate), "--iterations", setup.Count(seconds * Rate, 20));

    /// <summary>A server whose other work allocates. It needs the JIT build, as NativeAOT has the server collector only if it was published so.</summary>
    private IEnumerable<Subject> Collectors()
    {
        Build? jit = setup.Builds.FirstOrDefault(build => build.IsJit);
        return !setup.Has(jit is not null, "the suites that need a --jit build") ? [] :
        [
            Collector("no garbage", garbage: 0),
            Collector("workstation (default)"),
            Collector("workstation; not concurrent", settings: ("DOTNET_gcConcurrent", "0")),
            Collector("workstation; gen0 of 1 MiB", settings: ("DOTNET_GCgen0size", "100000")),
            Collector("server", settings: ("DOTNET_gcServer", "1")),
        ];

        Subject Collector(string name, int garbage = 100, params (string, string)[] settings) => new(name, () =>
        {
            CommandLine serve = Serve(jit!).With("--garbage", Setup.Text(garbage));
            return Setup.RunPair(Placement.Anywhere, serve with { Environment = [.. serve.Environment, .. settings] },
                _client, at => CallAtRate(at, seconds: 2).With("--warm-up", setup.Count(500, 0)));
        });
    }

    /// <summary>Eight clients, and a handler that blocks for a millisecond. Each figure is the worst client's.</summary>
    private IEnumerable<Subject> Threads() => ((int[])[0, 3, 15]).Select(threads => new Subject($"MaxThreads {threads}", () =>
    {
        using Child server = _server.Start(Serve(Build.Self).With("--block", "1", "--max-threads", Setup.Text(threads)));
        CommandLine call = Build.Self.Command.With("call", server.AwaitReady(), "--work", Payload.Add, "--iterations", setup.Count(300, 2));
        Child[] clients = [.. Enumerable.Range(0, 8).Select(_ => _client.Start(call))];
        var times = clients.SelectMany(client => client.AwaitFigures().Single().Values).Where(figure => figure.Metric.EndsWith("_us", StringComparison.Ordinal)).ToList();
        Array.ForEach(clients, static client => client.Dispose());
        return [new(Payload.Add, [.. times.GroupBy(figure => figure.Metric).Select(metric => metric.MaxBy(figure => figure.Value))])];
    }));

    /// <summary>A server that shares its core with two busy processes.</summary>
    private IEnumerable<Subject> Priorities() =>
        from choice in ((string Name, Priority Priority)[])[("same priority", Priority.Inherited), ("nice -15", Priority.High), ("SCHED_FIFO", Priority.RealTime)]
        let place = _server with { Priority = choice.Priority }
        where setup.Has(place.IsAllowed(), $"{choice.Name}, which this user may not set")
        select new Subject(choice.Name, () =>
        {
            using Child first = _server.Start(Build.Self.Command.With("load")), second = _server.Start(Build.Self.Command.With("load"));
            first.AwaitReady();
            second.AwaitReady();
            return Setup.RunPair(place, Serve(Build.Self), _client, at => CallAtRate(at, seconds: 1));
        });

    /// <summary>A server's first two seconds, with the runtime's own tiering delay.</summary>
    private IEnumerable<Subject> Compilers()
    {
        foreach (Build build in setup.Builds)
        {
            CommandLine plain = build.Command with { Environment = [] };
            yield return Cold(build.Name, build with { Command = plain });
            if (build.IsJit)
            {
                yield return Cold("JIT; no tiering", build with { Command = plain.Setting("DOTNET_TieredCompilation", "0") });
            }
        }

        Subject Cold(string name, Build build) => new(name, () => Setup.RunPair(_server, Serve(build), _client, at => CallAtRate(at, seconds: 2)));
    }
}
