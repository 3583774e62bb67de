namespace Binder.Tests;

/// <summary>Against Android 15's own programs and libgbinder's, on the real driver.</summary>
[Trait("Needs", "Peers")]
public sealed class KernelPeerTests : IDisposable
{
    private readonly KernelTestDevice _device = new();

    public void Dispose() => _device.Dispose();

    [Theory]
    [InlineData(true, true)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(false, false)]
    public void Echo_works_with_libbinder_on_either_side_under_either_manager(bool androidsManager, bool libbinderServes)
    {
        string peer = Programs.Peer("echo_peer");
        if (androidsManager)
        {
            Programs.Start(_device, Programs.Peer("servicemanager"), _device.Address);
        }
        else
        {
            _device.StartManager();
        }

        Programs.CheckEcho(_device, server: libbinderServes ? peer : Programs.Echo, client: libbinderServes ? Programs.Echo : peer);
    }

    [Fact]
    public void Androids_and_libgbinders_tools_work_against_our_manager()
    {
        string service = Programs.Peer("service");
        _device.StartManager();
        Programs.Start(_device, Programs.Echo, "server", "kernel", _device.Address).Expect("ready");
        _device.Open().Services.Add("nameless", new Scripted(""));

        string list = Run(service, "list");
        Assert.Contains("bench.echo: [bench.IEcho]", list);
        Assert.Contains("nameless: []", list);
        Assert.Equal("Service bench.echo: found", Run(service, "check", "bench.echo"));
        Assert.Equal("Service absent: not found", Run(service, "check", "absent"));
        Assert.Contains("00000000 0000002a", Run(service, "call", "bench.echo", "1", "i32", "40", "i32", "2"));
        Assert.Equal("bench.echo\nmanager\nnameless", Run(Programs.Peer("binder-list"), "-d", _device.Address));
        Assert.Equal("OK", Run(Programs.Peer("binder-ping"), "-d", _device.Address, "bench.echo"));
    }

    [Fact]
    public async Task Our_client_uses_the_whole_of_Androids_manager_across_a_restart()
    {
        ChildProcess manager = Programs.Start(_device, Programs.Peer("servicemanager"), _device.Address);
        (BinderEndpoint server, BinderEndpoint client) = (_device.Open(), _device.Open());
        server.Services.Add("early", new Scripted());
        Task<IBinder> waiting = client.Services.WaitAsync("lazy");
        Assert.Equal(["early", "manager"], client.Services.List());
        Assert.Equal(AndroidVersion.Android14, client.ProcessState.Format.Version);
        Assert.Equal(Environment.ProcessId, client.Services.GetDebugInfo().Single(info => info.Name == "early").Pid);
        Assert.False(client.Services.IsDeclared("a.IB/default"));
        Assert.Empty(client.Services.GetDeclaredInstances("a.IB"));
        Assert.Equal(ExceptionCode.IllegalArgument, Assert.Throws<RemoteException>(() => server.Services.Add("a b", new Scripted())).Code);

        manager.Dispose();
        Eventually(() => server.ProcessState.Runtime.LiveProxies == 0);
        Programs.Start(_device, Programs.Peer("servicemanager"), _device.Address);
        (await client.Services.WaitAsync("early").WaitAsync(Patience)).Dispose();
        server.Services.Add("lazy", new Scripted(), new ServiceOptions { IsLazy = true });
        (await waiting.WaitAsync(Patience)).Dispose();
        await server.Services.WaitUntilUnusedAsync().WaitAsync(Patience);
        Assert.Null(client.Services.Check("lazy"));
    }

    private string Run(string program, params string[] arguments) => Programs.Start(_device, program, arguments).Finish();
}
