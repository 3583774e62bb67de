using System.Diagnostics;
using System.Net.Sockets;
using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Sample;

namespace Binder.Hosting.Tests;

public sealed class HostTests
{
    public static TheoryData<string> Schemes { get; } = OperatingSystem.IsLinux() ? ["embedded:", "unix:@"] : ["embedded:"];

    [Theory]
    [MemberData(nameof(Schemes))]
    public async Task Stopping_finishes_calls_in_flight_and_refuses_new_ones(string scheme)
    {
        string address = NewAddress(scheme);
        using BinderEndpoint manager = Manager(address), client = Open(address);
        using var gate = new Gate();
        using IHost host = Build(address, Serving(key => key == "slow" ? gate.Pass("finished") : key));
        await host.StartAsync();
        IStore store = client.Services.Check<IStore>("store");
        Task<string> inFlight = store.GetAsync("slow").AsTask();
        Eventually(() => gate.Arrived == 1);

        Task stopping = host.StopAsync();
        Eventually(() => store.AsBinder().Ping() == BinderStatus.DeadObject);
        Assert.False(stopping.IsCompleted);
        gate.Dispose();

        Assert.Equal("finished", await inFlight.WaitAsync(Patience));
        await stopping.WaitAsync(Patience);
        Eventually(() => !client.Services.List().Contains("store"));
    }

    [Theory]
    [MemberData(nameof(Schemes))]
    public async Task A_client_follows_a_restart_and_never_repeats_a_call(string scheme)
    {
        string address = NewAddress(scheme);
        using BinderEndpoint manager = Manager(address);
        using var gate = new Gate();
        LogRecorder firstLog = new(), clientLog = new();
        using IHost client = Build(address, (binder, _) => binder.AddClient<IStore>("store"), clientLog);
        using IHost first = Build(address, Serving(key => key == "slow" ? gate.Pass("") : "first"), firstLog, ("Binder:ShutdownTimeout", "00:00:00"));
        List<string> secondGot = [];
        using IHost second = Build(address, Serving(key =>
        {
            secondGot.Add(key);
            return "second";
        }));
        await client.StartAsync();
        IStore store = client.Services.GetRequiredService<IStore>();

        Task<string> early = store.GetAsync("before the service").AsTask();
        await first.StartAsync();
        Assert.Equal("first", await early.WaitAsync(Patience));

        Task<string> cutShort = store.GetAsync("slow").AsTask();
        Eventually(() => gate.Arrived == 1);
        await first.StopAsync();
        Assert.True(firstLog.Has("1 calls unfinished"));
        await second.StartAsync();
        gate.Dispose();

        // A device stays open until its last handler returns, so there the abandoned call may still be answered.
        Exception lost = await Record.ExceptionAsync(() => cutShort.WaitAsync(Patience));
        Assert.True(lost is null ? scheme == "embedded:" : lost is DeadObjectException && lost.Message.Contains("not repeated"), $"{lost}");
        Eventually(() => clientLog.Entries.Count(entry => entry.Text == "Connected to store.") >= 2);
        Assert.Equal("second", store.Get("after"));
        Assert.Equal(["after"], secondGot);
    }

    [Theory]
    [MemberData(nameof(Schemes))]
    public async Task A_client_and_its_service_can_share_a_host(string scheme)
    {
        string address = NewAddress(scheme);
        using BinderEndpoint manager = Manager(address), other = Open(address);
        other.Services.Add("other", new Store(_ => "theirs"));
        using IHost host = Build(address, Serving(_ => "own") + ((binder, _) => binder.AddClient<IStore>("store").AddClient<IStore>("other")));
        await host.StartAsync();

        Assert.Equal("own", host.Services.GetRequiredService<IStore>().Get(""));
        Assert.Equal("theirs", host.Services.GetRequiredKeyedService<IStore>("other").Get(""));
    }

    [Fact]
    public async Task A_call_to_an_absent_service_ends_by_its_deadline_or_its_token()
    {
        string address = NewAddress();
        using IHost patient = Build(address, (binder, _) => binder.AddClient<IStore>("absent"));
        using IHost hasty = Build(address, (binder, _) => binder.AddClient<IStore>("absent"), null,
            ("Binder:LookupTimeout", "00:00:00.05"), ("Binder:AndroidVersion", "Android14"));
        IStore store = patient.Services.GetRequiredService<IStore>();
        using var cancel = new CancellationTokenSource(50);

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => store.GetAsync("", cancel.Token).AsTask().WaitAsync(Patience));
        Assert.Throws<BinderTimeoutException>(() => store.WithTimeout(TimeSpan.FromMilliseconds(50)).Get(""));
        BinderException absent = Assert.Throws<BinderException>(() => hasty.Services.GetRequiredService<IStore>().Get(""));
        Assert.Equal(BinderStatus.NameNotFound, absent.Status);
        Assert.Contains("'absent'", absent.Message);
    }

    [Theory]
    [MemberData(nameof(Schemes))]
    public void An_injected_client_cannot_be_sent_as_an_object(string scheme)
    {
        string address = NewAddress(scheme);
        using BinderEndpoint manager = Manager(address), server = Open(address);
        server.Services.Add("store", new Store(key => key));
        using IHost host = Build(address, (binder, _) => binder.AddClient<IStore>("store"));
        IStore store = host.Services.GetRequiredService<IStore>();

        Assert.ThrowsAny<BinderException>(() =>
        {
            using ParcelWriter data = store.AsBinder().CreateParcel();
            data.WriteBinder(store.AsBinder());
            store.AsBinder().Transact(0x5F504E47, data).Dispose();
        });
        Assert.Equal("alive", store.Get("alive"));
    }

    [Fact]
    public void An_injected_client_allocates_nothing_for_a_call()
    {
        string address = NewAddress();
        using BinderEndpoint server = Open(address);
        server.Services.Add("store", new Store(key => key));
        using IHost host = Build(address, (binder, _) => binder.AddClient<IStore>("store"));
        IBinder store = host.Services.GetRequiredService<IStore>().AsBinder();

        Eventually(() =>
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            return store.Ping() == BinderStatus.Ok && GC.GetAllocatedBytesForCurrentThread() == before;
        });
    }

    [Fact]
    public void Configuration_overrides_the_address_in_code_and_code_overrides_the_options()
    {
        string configured = NewAddress();
        using IHost host = Build(NewAddress(), (_, services) => services.AddBinder(configure: options => options.MaxProxies = 9), null,
            ("Binder:Address", configured), ("Binder:MaxThreads", "3"), ("Binder:MaxProxies", "5"), ("Binder:CallTimeout", "00:00:07"));

        BinderEndpoint endpoint = host.Services.GetRequiredService<BinderEndpoint>();
        BinderEndpointOptions options = host.Services.GetRequiredService<IOptions<BinderEndpointOptions>>().Value;
        Assert.Equal((configured, 3), (endpoint.Address, endpoint.ProcessState.MaxThreads));
        Assert.Equal((9, TimeSpan.FromSeconds(7)), (options.MaxProxies, options.CallTimeout));
    }

    [Fact]
    public void A_bad_or_repeated_name_is_refused_when_it_is_added()
    {
        BinderBuilder binder = new ServiceCollection().AddBinder(NewAddress()).AddService<Store>("store");
        Assert.Throws<ArgumentException>(() => binder.AddService<Store>("store"));
        Assert.Throws<ArgumentException>(() => binder.AddClient<IStore>(""));
    }

    [Fact]
    public async Task A_handlers_exception_is_logged()
    {
        string address = NewAddress();
        var log = new LogRecorder();
        using IHost host = Build(address, Serving(key => key), log);
        await host.StartAsync();
        using BinderEndpoint client = Open(address);

        Assert.Throws<RemoteException>(() => client.Services.Get<IStore>("store").Put("", ""));
        Assert.Contains(log.Entries, entry => entry is { Level: LogLevel.Error, Exception: InvalidOperationException } && entry.Text.Contains("sample.IStore.put"));
    }

    [Fact]
    public async Task Health_follows_the_hosts_services_and_those_that_it_calls()
    {
        string address = NewAddress();
        using BinderEndpoint other = Open(address);
        using IHost host = Build(address, Serving(key => key) + ((binder, services) =>
        {
            binder.AddClient<IStore>("other");
            services.AddHealthChecks().AddBinder();
        }));

        Assert.Equal(HealthStatus.Unhealthy, await Health());
        await host.StartAsync();
        Assert.Equal(HealthStatus.Degraded, await Health());
        other.Services.Add("other", new Store(key => key));
        Assert.Equal(HealthStatus.Healthy, await Health());
        other.Services.Add("store", new Store(key => key));
        Assert.Equal(HealthStatus.Unhealthy, await Health());

        async Task<HealthStatus> Health() => (await host.Services.GetRequiredService<HealthCheckService>().CheckHealthAsync()).Status;
    }

    [Fact]
    public async Task The_daemon_is_ready_only_once_registered_and_finishes_a_call_after_SIGTERM()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It needs Linux.");
        string address = NewAddress("unix:@"), notify = $"notify.{Guid.NewGuid():N}";
        using var systemd = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified) { ReceiveTimeout = (int)Patience.TotalMilliseconds };
        systemd.Bind(new UnixDomainSocketEndPoint($"\0{notify}"));
        using var registering = new Gate();
        using var manager = BinderEndpoint.OpenAsManager(address, new() { CanAdd = _ => registering.Pass("") == "" });
        using var daemon = Process.Start(new ProcessStartInfo("dotnet", [Path.Join(AppContext.BaseDirectory, "Daemon.dll"), "--Binder:LookupTimeout=00:01:00"])
        {
            Environment = { ["BINDER_ADDRESS"] = address, ["NOTIFY_SOCKET"] = $"@{notify}", ["DOTNET_hostBuilder__reloadConfigOnChange"] = "false" },
            RedirectStandardOutput = true,
        });
        try
        {
            Eventually(() => registering.Arrived == 1);
            Assert.Equal(0, systemd.Available);
            registering.Dispose();
            Assert.Equal("READY=1", Notification());

            // A dump that nobody reads is a call that stays in flight for exactly as long as the test wants.
            using BinderEndpoint client = Open(address);
            IStore store = client.Services.Check<IStore>("sample.store");
            store.Put(new string('k', 200_000), "");
            using var pipe = new System.IO.Pipes.AnonymousPipeServerStream(System.IO.Pipes.PipeDirection.In);
            Task dumping = Task.Run(() => store.AsBinder().Dump(pipe.ClientSafePipeHandle, ["--keys"]));
            pipe.ReadExactly(new byte[1]);

            await Process.Start("sh", ["-c", $"kill -TERM {daemon.Id}"]).WaitForExitAsync();
            Assert.Equal("STOPPING=1", Notification());
            Eventually(() => store.AsBinder().Ping() == BinderStatus.DeadObject);
            pipe.ReadExactly(new byte[200_000]);
            await dumping.WaitAsync(Patience);
            Assert.True(daemon.WaitForExit(Patience));
            Assert.Equal(0, daemon.ExitCode);
        }
        finally
        {
            registering.Dispose();
            daemon.Kill();
        }

        string Notification()
        {
            byte[] message = new byte[256];
            return Encoding.UTF8.GetString(message, 0, systemd.Receive(message));
        }
    }

    /// <summary>An embedded device has a manager for as long as any endpoint is open on it.</summary>
    private static BinderEndpoint Manager(string address) =>
        address.StartsWith("unix:", StringComparison.Ordinal) ? BinderEndpoint.OpenAsManager(address) : Open(address);
}
