using System.Collections.Concurrent;

namespace Binder.Tests;

public sealed class EmbeddedServiceManagerTests() : ServiceManagerConformance(new EmbeddedTestDevice());

[Trait("Needs", "Kernel")]
public sealed class KernelServiceManagerTests() : ServiceManagerConformance(new KernelTestDevice());

/// <summary>The service manager's client against its server, on both drivers.</summary>
public abstract class ServiceManagerConformance(Device device) : IDisposable
{
    public static TheoryData<AndroidVersion> Versions => [.. Enum.GetValues<AndroidVersion>()];

    public void Dispose()
    {
        device.Dispose();
        GC.SuppressFinalize(this);
    }

    [Theory]
    [MemberData(nameof(Versions))]
    public async Task Each_version_is_detected_and_spoken(AndroidVersion version)
    {
        device.StartManager(version);
        (BinderEndpoint server, BinderEndpoint client) = (device.Open(), device.Open());
        Task<IBinder> waiting = client.Services.WaitAsync("a.service");
        Assert.Null(client.Services.Check("a.service"));
        var service = new Scripted((data, reply) =>
        {
            data.EnforceInterface(Scripted.Name);
            reply.WriteNullableBinder(data.ReadNullableBinder());
            Increment(data, reply);
        });
        server.Services.Add("a.service", service);

        using IBinder waited = await waiting.WaitAsync(Patience), found = client.Services.Get("a.service"), checkedFor = client.Services.Check("a.service");
        Assert.Equal((version, version), (server.ProcessState.Format.Version, client.ProcessState.Format.Version));
        Assert.Equal((waited, waited), (found, checkedFor));
        Assert.Same(service, server.Services.Get("a.service"));
        Assert.Equal(version < AndroidVersion.Android11 ? ["a.service"] : ["a.service", "manager"], client.Services.List());
        Assert.Equal((null, 2), found.Call(
            1,
            data => { data.WriteInterfaceToken(Scripted.Name); data.WriteNullableBinder(null); data.WriteInt32(1); },
            reply => (reply.ReadNullableBinder(), reply.ReadInt32())));
        if (version < AndroidVersion.Android12)
        {
            Fails(BinderStatus.InvalidOperation, () => client.Services.GetDebugInfo());
            return;
        }

        Assert.Equal(Environment.ProcessId, client.Services.GetDebugInfo().Single(info => info.Name == "a.service").Pid);
        Assert.Equal((true, false), (client.Services.IsDeclared("test.IDeclared/default"), client.Services.IsDeclared("test.IDeclared/other")));
        Assert.Equal(["default"], client.Services.GetDeclaredInstances("test.IDeclared"));
    }

    [Fact]
    public void The_manager_finds_its_own_service_as_the_local_object()
    {
        BinderEndpoint manager = device.OpenAsManager();
        var service = new Scripted();
        manager.Services.Add("own", service);
        Assert.Same(service, manager.Services.Get("own"));
        Assert.IsAssignableFrom<LocalBinder>(manager.ProcessState.GetContextObject());
        Assert.Contains("already", Fails(BinderStatus.AlreadyExists, () => device.OpenAsManager()).Message);
    }

    [Fact]
    public async Task A_lookup_waits_for_the_manager_and_says_when_there_is_none()
    {
        ProcessState hasty = device.OpenRaw(new BinderEndpointOptions { LookupTimeout = TimeSpan.FromSeconds(2) });
        Assert.Null(hasty.GetContextObject());
        Assert.Contains("binderctl servicemanager", Fails(BinderStatus.NoInit, () => hasty.Services.List()).Message);

        ProcessState patient = device.OpenRaw();
        Task<IReadOnlyList<string>> listing = OnThread(patient.Services.List);
        device.StartManager();
        Assert.Equal(["manager"], await listing);
        Assert.Contains("'absent'", Fails(BinderStatus.NameNotFound, () => patient.Services.Get("absent", TimeSpan.FromMilliseconds(50))).Message);
    }

    [Theory]
    [InlineData(AndroidVersion.Android14, AndroidVersion.Android14)]
    [InlineData(AndroidVersion.Android14, AndroidVersion.Android16)]
    [InlineData(AndroidVersion.Android16, AndroidVersion.Android10)]
    public async Task After_a_restart_services_register_again_and_waiters_carry_on(AndroidVersion first, AndroidVersion second)
    {
        IDisposable manager = device.StartManager(first);
        (BinderEndpoint server, BinderEndpoint client) = (device.Open(), device.Open());
        server.Services.Add("early", new Scripted(Increment));
        using IBinder early = client.Services.Get("early"), oldManager = client.ProcessState.GetContextObject();
        Task<IBinder> waiting = client.Services.WaitAsync("late");

        manager.Dispose();
        await oldManager.WaitForDeathAsync().WaitAsync(Patience);
        Assert.Equal(2, early.CallInt(1, 1));
        device.StartManager(second);
        using IBinder again = await client.Services.WaitAsync("early").WaitAsync(Patience);
        server.Services.Add("late", new Scripted(Increment));

        using IBinder late = await waiting.WaitAsync(Patience);
        Assert.Equal((early, 3, second), (again, late.CallInt(1, 2), client.ProcessState.Format.Version));
        Assert.Equal(BinderStatus.DeadObject, oldManager.Ping());
        device.AssertClean(nodes: 8, references: 8);
    }

    [Fact]
    public void A_watch_hears_of_each_registration_and_a_dead_service_is_removed()
    {
        device.StartManager();
        (BinderEndpoint first, BinderEndpoint second, BinderEndpoint client) = (device.Open(), device.Open(), device.Open());
        var seen = new ConcurrentQueue<string>();
        first.Services.Add("name", new Scripted("first"));
        IDisposable watch = client.Services.Watch("name", service =>
        {
            using (service)
            {
                seen.Enqueue(service.GetInterfaceDescriptor());
            }
        });
        Eventually(() => seen.Count == 1);
        second.Services.Add("name", new Scripted("second"));
        Eventually(() => seen.Count == 2);
        watch.Dispose();
        Eventually(() => client.ProcessState.LocalObjects.Count == 0);

        // The replaced service's death must not take the name from its successor.
        first.Dispose();
        Assert.Contains("name", client.Services.List());
        second.Dispose();
        Eventually(() => !client.Services.List().Contains("name"));
        Assert.Equal(["first", "second"], seen);
    }

    [Fact]
    public async Task A_wait_does_not_poll()
    {
        device.StartManager();
        SpyDriver spy = null;
        ProcessState client = device.OpenRaw(driver => spy = new SpyDriver(driver));
        client.StartThreadPool();
        using var cancellation = new CancellationTokenSource();
        Task<IBinder> waiting = client.Services.WaitAsync("never", cancellation.Token);

        // Every call to the manager has a deadline, and so polls the driver.
        int polls = 0;
        Eventually(() =>
        {
            polls = spy.Polls;
            Thread.Sleep(700);
            return polls != 0 && polls == spy.Polls;
        });
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => waiting);
    }

    [Fact]
    public async Task A_lazy_service_is_unregistered_once_its_last_client_has_gone()
    {
        device.StartManager();
        (BinderEndpoint server, BinderEndpoint client) = (device.Open(), device.Open());
        server.Services.Add("lazy", new Scripted(Increment), new ServiceOptions { IsLazy = true });
        Task unused = server.Services.WaitUntilUnusedAsync();
        using (IBinder service = client.Services.Get("lazy"))
        {
            await Task.Delay(500);
            Assert.Equal((2, false), (service.CallInt(1, 1), unused.IsCompleted));
        }

        await unused.WaitAsync(Patience);
        Assert.Null(client.Services.Check("lazy"));
    }
}
