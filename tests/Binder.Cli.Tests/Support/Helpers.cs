using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Text.Json.Nodes;

namespace Binder.Cli.Tests;

public delegate void Handler(uint code, ParcelReader data, ParcelWriter reply);

/// <summary>A service whose methods are one lambda.</summary>
public sealed class Scripted(string descriptor, Handler handle = null, Action<TextWriter, IReadOnlyList<string>> dump = null) : LocalBinder(descriptor)
{
    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        handle?.Invoke(code, data, reply);
        return handle is null ? BinderStatus.UnknownTransaction : BinderStatus.Ok;
    }

    protected override void OnDump(TextWriter output, IReadOnlyList<string> arguments) => dump?.Invoke(output, arguments);
}

/// <summary>A manager of the test's own, and an endpoint to publish services on.</summary>
public abstract class SocketTest : IDisposable
{
    private readonly BinderEndpoint _manager;

    protected SocketTest()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Sockets need Linux.");
        _manager = BinderEndpoint.OpenAsManager(Address);
        Server = BinderEndpoint.Open(Address, new() { LookupTimeout = Patience });
    }

    protected string Address { get; } = NewAddress();

    protected BinderEndpoint Server { get; }

    public void Dispose()
    {
        Server.Dispose();
        _manager.Dispose();
        GC.SuppressFinalize(this);
    }

    protected Result Ctl(params string[] arguments) => Run(["-a", Address, .. Patient(arguments)]);

    protected Child StartCtl(params string[] arguments) => new("binderctl", ["-a", Address, .. Patient(arguments)]);

    /// <summary>Starts samples/Daemon, and waits for its service.</summary>
    protected Child StartDaemon()
    {
        var daemon = new Child("Daemon", [$"--Binder:Address={Address}", "--Binder:LookupTimeout=00:01:00", "--hostBuilder:reloadConfigOnChange=false"]);
        try
        {
            Server.Services.Get("sample.store").Dispose();
            return daemon;
        }
        catch
        {
            daemon.Dispose();
            throw;
        }
    }

    private static string[] Patient(string[] arguments) => arguments.Contains("--timeout") ? arguments : ["--timeout", "60", .. arguments];
}

public static class Helpers
{
    /// <summary>Long enough for a loaded machine. No passing test waits it out.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(90);

    public static string NewAddress() => $"unix:@binderctl.{Guid.NewGuid():N}";

    public static string Beside(string file) => Path.Join(AppContext.BaseDirectory, file);

    public static Result Run(params string[] arguments) => Pipe([], arguments);

    public static Result Pipe(byte[] input, params string[] arguments)
    {
        using var child = new Child("binderctl", arguments, input);
        return child.Finish();
    }

    public static void Eventually(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        for (var clock = Stopwatch.StartNew(); !condition(); Thread.Sleep(5))
        {
            Assert.True(clock.Elapsed < Patience, $"Never came true: {what}");
        }
    }

    /// <summary>For a run that waits out its time-out. That also limits its other steps, so on a loaded machine it takes a longer one.</summary>
    public static Result WithShortTimeout(Func<string, Result> run, Func<Result, bool> gotThere)
    {
        for (int milliseconds = 500; ; milliseconds *= 4)
        {
            Result result = run($"{milliseconds}ms");
            if (gotThere(result))
            {
                return result;
            }

            Assert.True(milliseconds < 30_000, result.ToString());
        }
    }

    /// <summary>Checks the names and kinds in some JSON against the line for it in the snapshot.</summary>
    public static JsonNode Shaped(string name, string json)
    {
        JsonNode value = JsonNode.Parse(json);
        Assert.Equal(File.ReadLines(Beside("Snapshots/json.txt")).SingleOrDefault(line => line.StartsWith($"{name}: ", StringComparison.Ordinal)), $"{name}: {Shape(value)}");
        return value;
    }

    private static string Shape(JsonNode node) => node switch
    {
        null => "null",
        JsonObject members => $"{{{string.Join(", ", members.Select(member => $"{member.Key}: {Shape(member.Value)}"))}}}",
        JsonArray items => $"[{string.Join(" | ", items.Select(Shape).Distinct().Order(StringComparer.Ordinal))}]",
        _ => node.GetValueKind().ToString().ToLowerInvariant() is var kind && kind is "true" or "false" ? "boolean" : kind,
    };
}
