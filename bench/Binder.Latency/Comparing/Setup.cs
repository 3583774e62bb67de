using System.Globalization;

namespace Binder.Benchmarks;

/// <summary>A build of this program.</summary>
internal sealed record Build(string Name, CommandLine Command)
{
    public const string Jit = "JIT";

    public static Build Self { get; } = System.Runtime.JitInfo.GetCompiledMethodCount() != 0 ? OfJit(CommandLine.Self) : new("AOT", CommandLine.Self);

    public bool IsJit => Name == Jit;

    /// <summary>Without the delay, which is a second for each tier in a pinned process, the JIT ends with the same code after a short warm-up.</summary>
    public static Build OfJit(CommandLine command) => new(Jit, command.Setting("DOTNET_TC_CallCountingDelayMs", "0"));
}

/// <summary>One side of a comparison. Each run starts its processes anew.</summary>
internal sealed record Subject(string Name, Func<IReadOnlyList<Figures>> Run);

/// <param name="Name">As <c>--suite</c> takes it.</param>
/// <param name="Subjects">They run one after another in each round.</param>
/// <param name="MostRounds">For suites that take long, or whose figures are exact.</param>
internal sealed record Suite(string Name, Func<IEnumerable<Subject>> Subjects, int MostRounds = int.MaxValue);

/// <summary>What a comparison has to work with.</summary>
internal sealed class Setup : IDisposable
{
    private readonly HashSet<string> _notes = [];
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("binder-");
    private Child? _manager;
    private int _sockets;

    /// <summary>This build first.</summary>
    public required IReadOnlyList<Build> Builds { get; init; }

    /// <summary>Folders to find the other programs in.</summary>
    public required IReadOnlyList<string> Peers { get; init; }

    public required string? Device { get; init; }

    public required string? FloorDevice { get; init; }

    public required int ServerCore { get; init; }

    public required int ClientCore { get; init; }

    public required int Iterations { get; init; }

    public required int CountedCalls { get; init; }

    /// <summary>Everything runs, but too briefly to measure.</summary>
    public required bool IsBrief { get; init; }

    public static string Text(int number) => number.ToString(CultureInfo.InvariantCulture);

    /// <summary>Starts a server, runs a client against the address that the server names, and gives the client's figures.</summary>
    public static IReadOnlyList<Figures> RunPair(Placement serverPlace, CommandLine server, Placement clientPlace, Func<string, CommandLine> client)
    {
        using Child serving = serverPlace.Start(server);
        return RunAlone(clientPlace, client(serving.AwaitReady()));
    }

    public static IReadOnlyList<Figures> RunAlone(Placement place, CommandLine command)
    {
        using Child child = place.Start(command);
        return child.AwaitFigures();
    }

    /// <summary>A count, as an argument.</summary>
    public string Count(int full, int brief) => Text(IsBrief ? brief : full);

    /// <summary>The arguments that give the JIT time to reach its last tier.</summary>
    public string[] WarmUp(Build build, int milliseconds) => build.IsJit ? ["--warm-up", Count(milliseconds, 0)] : [];

    /// <summary>libbinder takes no abstract names, so every subject gets a path.</summary>
    public string NewSocketPath() => Path.Combine(_folder.FullName, Text(++_sockets));

    public CommandLine? Peer(string program)
    {
        string? path = Peers.Select(folder => Path.GetFullPath(program, Path.GetFullPath(folder))).FirstOrDefault(File.Exists);
        return Has(path is not null, $"{program}, which is in no --peers folder") ? new CommandLine(path!) : null;
    }

    /// <summary>Says once what is left out, unless <paramref name="isThere"/>.</summary>
    public bool Has(bool isThere, string what)
    {
        if (!isThere && _notes.Add(what))
        {
            Console.Error.WriteLine($"Left out: {what}.");
        }

        return isThere;
    }

    /// <summary>The device, with a manager on it: its own, or else one that runs until the comparison ends.</summary>
    public string? ManagedDevice()
    {
        if (Has(Device is not null, "the kernel driver, as there is no --device") && !EchoEndpoints.HasManager(Device!))
        {
            _manager = new Child(Build.Self.Command.With("manager", Device!));
            _manager.AwaitReady();
        }

        return Device;
    }

    public void Dispose()
    {
        _manager?.Dispose();
        _folder.Delete(recursive: true);
    }
}
