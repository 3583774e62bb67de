using System.CommandLine;
using System.Globalization;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using Binder.Cli.Terminal;

namespace Binder.Cli.Services;

using Command = System.CommandLine.Command;

internal static class ManagerCommand
{
    private const string AnyUser = "any";

    private static readonly Dictionary<string, AndroidVersion> s_versions =
        Enum.GetValues<AndroidVersion>().ToDictionary(version => version.ToString()["Android".Length..].ToLowerInvariant());

    private static readonly Option<string> s_version = new Option<string>("--android")
    {
        Description = "On a device, the Android version whose manager to be. The default is 14.",
    }.AcceptOnlyFromAmong([.. s_versions.Keys]);

    private static readonly Option<string[]> s_users = new("--allow-user")
    {
        Description = $"On a socket, another user who may connect, or '{AnyUser}'. Repeat it for more.",
        HelpName = "UID",
    };

    private static readonly Option<string[]> s_declared = new("--declare")
    {
        Description = "A name that counts as declared, as in a VINTF manifest. Repeat it for more.",
        HelpName = "NAME",
    };

    public static Command Create() => new Command("servicemanager",
        "Runs the service manager. It prints 'ready', and stops on SIGTERM.\nExample: binderctl servicemanager -a unix:@demo")
    {
        s_version, s_users, s_declared,
    }.Runs(Run);

    private static int Run(Invocation invocation)
    {
        Func<uint, bool>? allowUser = UserRule(invocation.Parsed.GetValue(s_users) ?? []);
        var policy = new ServiceManagerOptions();
        Array.ForEach(invocation.Parsed.GetValue(s_declared) ?? [], policy.DeclaredServices.Add);
        CancellationToken stopping = invocation.CatchSignals();
        BinderEndpoint endpoint = invocation.Open((address, _) => BinderEndpoint.OpenAsManager(address, policy, new BinderEndpointOptions
        {
            AndroidVersion = invocation.Parsed.GetValue(s_version) is { } version ? s_versions[version] : null,
            AllowUser = allowUser,
            ShutdownTimeout = invocation.Timeout,
            OnWarning = warning => Output.Error($"{warning.Kind}: {warning.Message}"),
        }));

        TellSystemd();
        invocation.Report(new JsonObject { ["event"] = "ready", ["address"] = endpoint.Address }, "ready");
        endpoint.RunAsync(stopping).GetAwaiter().GetResult();
        return ExitCode.Success;
    }

    private static Func<uint, bool>? UserRule(string[] users)
    {
        HashSet<uint> allowed = [.. users.Where(user => user != AnyUser).Select(user => uint.TryParse(user, CultureInfo.InvariantCulture, out uint uid)
            ? uid
            : throw new UsageException($"--allow-user takes a number or '{AnyUser}', not '{user}'. 'id -u NAME' gives a user's number."))];
        return users.Length == 0 ? null : users.Contains(AnyUser) ? _ => true : allowed.Contains;
    }

    private static void TellSystemd()
    {
        if (Environment.GetEnvironmentVariable("NOTIFY_SOCKET") is not { Length: > 0 } path)
        {
            return;
        }

        try
        {
            using var socket = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
            socket.SendTo("READY=1"u8, new UnixDomainSocketEndPoint(path[0] == '@' ? $"\0{path[1..]}" : path));
        }
        catch (Exception exception) when (exception is SocketException or ArgumentException)
        {
            Output.Error($"Cannot report readiness to NOTIFY_SOCKET '{path}': {exception.Message}");
        }
    }
}
