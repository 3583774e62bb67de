using System.Net.Sockets;
using System.Text.Json.Nodes;

namespace Binder.Cli.Tests;

public sealed class ServiceTests : SocketTest
{
    private const string Hostile = "a\u001b[2J\u009b\u202e[red]b";
    private const string Escaped = @"a\u001b[2J\u009b\u202e[red]b";

    [Fact]
    public void List_shows_each_service_even_beside_a_stopped_one()
    {
        using Child daemon = StartDaemon();
        Server.Services.Add("zebra", new Scripted(Hostile));
        daemon.Signal("STOP");

        string json = WithShortTimeout(timeout => Ctl("list", "--json", "--timeout", timeout), result => result.Output.Split("\"Ok\"").Length == 3).Success();
        Assert.Equal(
            [("sample.store", null, daemon.Id, "TimedOut"), ("zebra", Hostile, Environment.ProcessId, "Ok")],
            Shaped("list", json).AsArray().Skip(1).Select(row => ((string)row["name"], (string)row["interface"], (int)row["pid"], (string)row["status"])));
        Assert.Contains(Escaped, json);
    }

    [Theory]
    [InlineData(null, false)]
    [InlineData("", true)]
    [InlineData("NO_COLOR=1", false)]
    public void Only_a_terminal_gets_colour_and_no_service_can_steer_it(string? terminalEnvironment, bool isRich)
    {
        Assert.SkipUnless(File.Exists("/usr/bin/script"), "It needs script(1) for a terminal.");
        Server.Services.Add("zebra", new Scripted(Hostile));
        string shell = terminalEnvironment is null ? null : $"D=$2 {terminalEnvironment} script -qec 'stty cols 120 rows 40; dotnet \"$D\" list --timeout 60 -a {Address}' /dev/null";
        using var list = new Child("binderctl", ["list", "--timeout", "60", "-a", Address], shell: shell);

        string output = list.Finish().Success();
        Assert.Contains(Escaped, output);
        Assert.Equal((isRich, isRich), (output.Contains('╭'), output.Contains('\u001b')));
    }

    [Fact]
    public void Check_and_ping_tell_a_present_service_from_an_absent_one()
    {
        Server.Services.Add("check", new Scripted(""));
        Assert.Equal("check: found", Ctl("check", "check").Success());
        Assert.False((bool)Shaped("check", Ctl("check", "absent", "--json").Fails(1).Output)["found"]);
        Assert.InRange((double)Shaped("ping", Ctl("ping", "check", "--json").Success())["microseconds"], 0.1, Patience.TotalMicroseconds);
        Ctl("ping", "absent").Fails(1, "no service 'absent'");
    }

    [Fact]
    public void Wait_outlasts_a_missing_manager_and_gives_up_when_told()
    {
        string address = NewAddress();
        using var waiting = new Child("binderctl", ["wait", "late", "--json"], shell: $"BINDER_ADDRESS={address} exec \"$@\"");
        Ctl("wait", "absent", "--timeout", "100ms").Fails(1);

        using var manager = BinderEndpoint.OpenAsManager(address);
        manager.Services.Add("late", new Scripted(""));
        Assert.True((bool)Shaped("wait", waiting.Finish().Success())["found"]);
    }

    [Fact]
    public void Dump_passes_arguments_and_escapes_what_comes_back()
    {
        Server.Services.Add("state", new Scripted("", dump: (output, arguments) => output.Write($"{string.Join('|', arguments)}\n\t{Hostile}")));
        Server.Services.Add("large", new Scripted("", dump: (output, _) => output.Write(new string('x', 1 << 20))));
        Assert.Equal($"--all|@b|-a\n\t{Escaped}", Ctl("dump", "state", "--all", "@b", "--", "-a").Success());
        Assert.Equal($"\n\t{Hostile}", Ctl("dump", "state", "--raw").Success());
        Assert.Equal(1 << 20, ((string)Shaped("dump", Ctl("dump", "large", "--json").Success())["text"]).Length);
    }

    [Fact]
    public void A_dump_that_never_ends_is_cut_off()
    {
        Server.Services.Add("endless", new Scripted("", dump: (output, _) =>
        {
            for (string text = new('x', 1 << 16); ;)
            {
                output.Write(text);
            }
        }));
        using var dump = new Child("binderctl", ["dump", "endless", "--json", "--timeout", "60", "-a", Address]);
        dump.Finish().Fails(1, "64 MiB");
    }

    [Fact]
    public void Watch_follows_services_until_its_reader_leaves()
    {
        using Child watch = StartCtl("watch", "--json");
        Assert.Equal("added manager", Next());
        using (var other = BinderEndpoint.Open(Address, new() { LookupTimeout = Patience }))
        {
            other.Services.Add("brief", new Scripted(""));
            Assert.Equal("added brief", Next());
        }

        Assert.Equal("removed brief", Next());
        watch.CloseOutput();
        Server.Services.Add("unseen", new Scripted(""));
        Assert.Equal(0, watch.WaitForExit());

        string Next() => Shaped("watch", watch.NextLine()) is var change ? $"{change["event"]} {change["name"]}" : null;
    }

    [Fact]
    public void The_manager_reports_readiness_serves_and_cleans_up_on_SIGTERM()
    {
        string path = Path.Join(Path.GetTempPath(), $"{Guid.NewGuid():N}"), notify = $"notify.{Guid.NewGuid():N}";
        using var systemd = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        systemd.Bind(new UnixDomainSocketEndPoint($"\0{notify}"));
        using var manager = new Child("binderctl", ["servicemanager", "-a", $"unix:{path}", "--declare", "a.IB/c"], shell: $"NOTIFY_SOCKET=@{notify} exec \"$@\"");

        Assert.Equal("ready", manager.NextLine());
        Assert.Equal("READY=1".Length, systemd.Available);
        using var client = BinderEndpoint.Open($"unix:{path}", new() { LookupTimeout = Patience });
        Assert.True(client.Services.IsDeclared("a.IB/c"));
        Run("servicemanager", "-a", $"unix:{path}").Fails(1, path);
        manager.Signal("TERM");
        Assert.Equal(new Result(0, "", ""), manager.Finish());
        Assert.False(Path.Exists(path));

        using var asJson = new Child("binderctl", ["servicemanager", "--json"]);
        Shaped("servicemanager", asJson.NextLine());
    }

    [Fact]
    public void An_address_with_no_manager_has_its_root_object_under_a_dot()
    {
        using var server = BinderEndpoint.Listen("tcp:127.0.0.1:0", new Scripted("test.IRoot"));
        JsonNode row = JsonNode.Parse(Run("list", "--json", "--timeout", "60", "-a", server.Address).Success())[0];
        Assert.Equal((".", "test.IRoot"), ((string)row["name"], (string)row["interface"]));
        Run("ping", "named", "-a", server.Address).Fails(1, "Name that object '.'");
    }
}
