using System.Diagnostics;

namespace Binder.Benchmarks;

/// <summary>A command line, and the environment that it adds.</summary>
public sealed record CommandLine(string Program, params IReadOnlyList<string> Arguments)
{
    public IReadOnlyList<(string Name, string Value)> Environment { get; init; } = [];

    /// <summary>This program. Under <c>dotnet NAME.dll</c>, that is the host and its first argument.</summary>
    public static CommandLine Self { get; } = System.Environment.ProcessPath is var path && Path.GetFileName(path) == "dotnet"
        ? new(path!, System.Environment.GetCommandLineArgs()[0])
        : new(path!);

    public CommandLine With(params IEnumerable<string> arguments) => this with { Arguments = [.. Arguments, .. arguments] };

    public CommandLine Setting(string name, string value) => this with { Environment = [.. Environment, (name, value)] };

    public override string ToString() => string.Join(' ', Arguments.Prepend(Program));
}

/// <summary>A process that a benchmark started. Disposing it kills it.</summary>
public sealed class Child : IDisposable
{
    private const string Supervised = "BINDER_BENCH_CHILD";

    private readonly Process _process;
    private readonly CommandLine _command;

    /// <summary>The child inherits this thread's cores and priority.</summary>
    public Child(CommandLine command)
    {
        var start = new ProcessStartInfo(command.Program, command.Arguments) { RedirectStandardInput = true, RedirectStandardOutput = true };
        foreach ((string name, string value) in command.Setting(Supervised, "1").Environment)
        {
            start.Environment[name] = value;
        }

        (_command, _process) = (command, Process.Start(start)!);
    }

    /// <summary>A benchmark's server is known to be there, so on a busy machine its client waits longer than a person would.</summary>
    public static TimeSpan LookupTimeout =>
        Environment.GetEnvironmentVariable(Supervised) is null ? new BinderEndpointOptions().LookupTimeout : TimeSpan.FromMinutes(1);

    public int Id => _process.Id;

    public StreamReader Output => _process.StandardOutput;

    /// <summary>In a server: says that it is ready, and waits for a signal or, if a benchmark started it, for that to end.</summary>
    public static void ServeUntilStopped(string address)
    {
        Console.WriteLine($"ready {address}");
        if (Environment.GetEnvironmentVariable(Supervised) is null)
        {
            Thread.Sleep(Timeout.Infinite);
        }

        Console.OpenStandardInput().ReadByte();
    }

    /// <summary>Waits until the server serves. Gives its address, if it names one.</summary>
    public string AwaitReady() => Output.ReadLine()?.Split(' ', 2) is ["ready", .. var address]
        ? address.FirstOrDefault("")
        : throw new BenchmarkException($"'{_command}' did not start.");

    /// <summary>Waits until the program ends, and gives the figures that it printed.</summary>
    public IReadOnlyList<Figures> AwaitFigures()
    {
        string output = Output.ReadToEnd();
        _process.WaitForExit();
        Figures[] figures = [.. output.Split('\n').Select(Figures.Parse).OfType<Figures>()];
        BenchmarkException.Require(_process.ExitCode == 0, $"'{_command}' failed with exit code {_process.ExitCode}.");
        BenchmarkException.Require(figures.Length != 0, $"'{_command}' printed no figures.");
        return figures;
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }
}
