using System.CommandLine;

namespace Binder.Benchmarks;

/// <summary>What several commands take.</summary>
internal static class Options
{
    public static Argument<string> Address { get; } = new("address") { Description = "A binder device, unix:PATH, unix:@NAME, tcp:HOST:PORT or vsock:CID:PORT." };

    public static Option<string?> Name { get; } = new("--name") { Description = "The service's name. Default: bench.echo on a device, the root object on a socket." };

    public static Option<int> Spin { get; } = Number("--spin", 0, "Microseconds to poll a socket before blocking.");

    public static Option<int> Iterations { get; } = Number("--iterations", 10_000, "Calls to time, for each work.", least: 1);

    public static Option<int> Calls { get; } = Number("--calls", 1_000_000, "Calls to count allocation over.", least: 1);

    public static Option<int> Rate { get; } = Number("--rate", 0, "Calls a second, each timed from when it was due. 0 calls back to back.");

    public static Option<int> WarmUp { get; } = Number("--warm-up", 0, "Milliseconds to run each work before timing it, for the JIT.");

    public static Option<string[]> Work { get; } = new("--work")
    {
        Description = "'add', or 'echo' and a size in bytes.",
        DefaultValueFactory = _ => [.. Payload.UsualWork],
        AllowMultipleArgumentsPerToken = true,
    };

    public static Option<int> Number(string name, int usual, string description, int least = 0)
    {
        var option = new Option<int>(name) { Description = description, DefaultValueFactory = _ => usual };
        option.Validators.Add(result =>
        {
            if (result.Tokens is [var token] && int.TryParse(token.Value, out int value) && value < least)
            {
                result.AddError($"{name} must be at least {least}.");
            }
        });
        return option;
    }

    public static LatencyRun Run(ParseResult given) =>
        new(given.GetValue(Iterations), given.GetValue(Rate), TimeSpan.FromMilliseconds(given.GetValue(WarmUp)));

    public static Command Does(this Command command, Action<ParseResult> action)
    {
        command.SetAction(action);
        return command;
    }
}
