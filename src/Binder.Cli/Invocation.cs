using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using System.Runtime.InteropServices;
using Binder.Cli.Terminal;

namespace Binder.Cli;

/// <summary>One run of a command: the options that all commands share, and the endpoint that they name.</summary>
internal sealed class Invocation(ParseResult parsed) : IDisposable
{
    /// <summary>In place of a service's name, the object that the address itself serves.</summary>
    public const string RootName = ".";

    private readonly CancellationTokenSource _interrupted = new();
    private PosixSignalRegistration[] _signals = [];
    private BinderEndpoint? _endpoint;

    public static Option<string> AddressOption { get; } = new("--address", "-a")
    {
        Description = "A device, unix:PATH, unix:@NAME, tcp:HOST:PORT or vsock:CID:PORT. The default is $BINDER_ADDRESS, else /dev/binder.",
        HelpName = "ADDRESS",
        Recursive = true,
    };

    public static Option<TimeSpan?> TimeoutOption { get; } = new("--timeout")
    {
        Description = "How long to wait for an answer: seconds, or a number with ms, s or m. The default is 5.",
        HelpName = "TIME",
        Recursive = true,
        CustomParser = ParseTime,
    };

    public static Option<bool> JsonOption { get; } = new("--json") { Description = "Print JSON, one value a line.", Recursive = true, Arity = ArgumentArity.Zero };

    public static Argument<string> NameArgument { get; } =
        new Argument<string>("NAME") { Description = $"The service, or '{RootName}' for the address's root object." }.NotAnOption();

    public ParseResult Parsed => parsed;

    public string Address => parsed.GetValue(AddressOption) ??
        (Environment.GetEnvironmentVariable("BINDER_ADDRESS") is { Length: > 0 } inherited ? inherited : "/dev/binder");

    public TimeSpan? GivenTimeout => parsed.GetValue(TimeoutOption);

    public TimeSpan DefaultTimeout { get; set; } = TimeSpan.FromSeconds(5);

    public TimeSpan Timeout => GivenTimeout ?? DefaultTimeout;

    public bool WantsJson => parsed.GetValue(JsonOption);

    public string Name => parsed.GetRequiredValue(NameArgument) is var name && ServiceNames.IsValid(name, anyCharacter: true)
        ? name
        : throw new UsageException(ServiceNames.Explain(name));

    public BinderEndpoint Endpoint => _endpoint ?? Open(BinderEndpoint.Open);

    public BinderEndpoint Open(Func<string, BinderEndpointOptions, BinderEndpoint> open)
    {
        if (Address.Length == 0)
        {
            throw new UsageException("The address is empty.");
        }

        try
        {
            return _endpoint = open(Address, new BinderEndpointOptions { LookupTimeout = Timeout, CallTimeout = Timeout });
        }
        catch (ArgumentException malformed)
        {
            throw new UsageException(malformed.Message.Replace($" (Parameter '{malformed.ParamName}')", ""));
        }
    }

    /// <summary>Whether the failure means that the address serves one object, and has no manager.</summary>
    public bool IsRootOnly(BinderException exception) => exception.Status == BinderStatus.InvalidOperation && _endpoint is { ProcessState: null };

    /// <summary>The service, if it is registered now.</summary>
    public IBinder? Check(string name)
    {
        try
        {
            return name == RootName ? GetRoot() : Endpoint.Services.Check(name);
        }
        catch (BinderException exception) when (name != RootName && IsRootOnly(exception))
        {
            throw NoManager();
        }
    }

    public IBinder Find(string name) =>
        Check(name) ?? throw new FailureException($"There is no service '{name}' on {Address}. 'binderctl list' shows the names.");

    public FailureException NoManager() => new($"{Address} serves one object, and has no service manager. Name that object '{RootName}'.");

    /// <summary>From now on SIGINT and SIGTERM cancel the token. A second signal ends the process.</summary>
    public CancellationToken CatchSignals()
    {
        _signals = [.. new[] { PosixSignal.SIGINT, PosixSignal.SIGTERM }.Select(signal => PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = !_interrupted.IsCancellationRequested;
            _interrupted.Cancel();
        }))];
        return _interrupted.Token;
    }

    /// <summary>Prints the form that was asked for.</summary>
    public int Report(System.Text.Json.Nodes.JsonNode json, string text)
    {
        Output.Line(WantsJson ? Json.Format(json) : SafeText.Line(text));
        return ExitCode.Success;
    }

    public void Dispose()
    {
        _endpoint?.Dispose();
        Array.ForEach(_signals, signal => signal.Dispose());
    }

    private static TimeSpan? ParseTime(ArgumentResult result)
    {
        string text = result.Tokens[^1].Value;
        string number = text.TrimEnd('m', 's');
        double unit = text[number.Length..] switch { "ms" => 0.001, "" or "s" => 1, "m" => 60, _ => double.NaN };
        if (double.TryParse(number, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double count) && count * unit is >= 0.001 and <= 2_000_000)
        {
            return TimeSpan.FromSeconds(count * unit);
        }

        result.AddError($"'{text}' is not a time from 1 ms to 23 days, such as 5, 0.5, 200ms or 2m.");
        return null;
    }

    private IBinder GetRoot()
    {
        IBinder root = Endpoint.GetRootObject();
        try
        {
            // A device's tokens follow its manager's version, which any request to the manager finds.
            _ = Endpoint.ProcessState?.Services.List();
        }
        catch (BinderException)
        {
            // The context object is no manager, so the default format stands.
        }

        return root;
    }
}
