namespace Binder.Tests;

public sealed class ManagerFaults : IDisposable
{
    private readonly EmbeddedTestDevice _device = new();

    public void Dispose() => _device.Dispose();

    [Fact]
    public void A_service_that_is_replaced_while_it_is_being_registered_again_stays_replaced()
    {
        using var gate = new Gate();
        int holds = 0;
        IDisposable first = _device.StartManager();
        SpyDriver spy = null;
        ProcessState provider = _device.OpenRaw(driver => spy = new SpyDriver(driver), new BinderEndpointOptions { AndroidVersion = AndroidVersion.Android14 });
        provider.StartThreadPool();
        provider.Services.Add("name", new Scripted("old"));
        spy.OnWriteRead = (BinderDriver inner, ref WriteReadBlock block) =>
        {
            // Once it has connected, the keeper's next call is the registration.
            if (Thread.CurrentThread.Name == "binder:services" && provider.Notifications.Count != 0 && block.WriteSize >= 68 && holds++ == 0)
            {
                gate.Pass();
            }

            return inner.WriteRead(ref block);
        };

        first.Dispose();
        _device.StartManager();
        Eventually(() => gate.Arrived == 1);
        provider.Services.Add("name", new Scripted("new"));
        ServiceManager services = _device.Open().Services;
        List<string> heard = [];
        using IDisposable watch = services.Watch("name", service => heard.Add(service.GetInterfaceDescriptor()));
        Eventually(() => heard.Count == 1);

        gate.Dispose();
        Eventually(() => heard.Count > 1 && services.Get("name").GetInterfaceDescriptor() == "new");
    }

    [Fact]
    public void A_lookup_on_a_socket_outlasts_a_provider_that_is_slow_to_take_the_introduction()
    {
        using var sockets = new UnixTestDevice();
        int asked = 0;

        // The policy is asked for the lookup and then for each introduction. Throwing gives the answer that a slow provider causes.
        sockets.OpenAsManager(new ServiceManagerOptions { CanFind = _ => ++asked is 2 or 3 ? throw new InvalidOperationException() : true });
        sockets.Open().Services.Add("name", new Scripted(Increment));
        Assert.Equal((2, 4), (sockets.Open().Services.Get("name").CallInt(1, 1), asked));
    }

    [Fact]
    public void A_policy_that_throws_refuses_that_request_alone()
    {
        _device.OpenAsManager(new ServiceManagerOptions
        {
            CanAdd = access => access.Name == "unaddable" ? throw new FormatException() : true,
            CanFind = access => access.Name == "unfindable" ? throw new FormatException() : true,
        });
        BinderEndpoint provider = _device.Open();
        Assert.Throws<RemoteException>(() => provider.Services.Add("unaddable", new Scripted()));
        provider.Services.Add("unfindable", new Scripted());
        Assert.Throws<RemoteException>(() => provider.Services.Check("unfindable"));
        provider.Services.Add("plain", new Scripted());
        Assert.NotNull(provider.Services.Check("plain"));
    }

    [Fact]
    public async Task A_policy_that_throws_for_a_watcher_leaves_no_name_behind_its_owners_death()
    {
        using var subscribed = new Gate();
        subscribed.Dispose();
        _device.OpenAsManager(new ServiceManagerOptions
        {
            CanFind = access =>
            {
                subscribed.Pass();
                return access is { Name: "name", OwnerUid: 7, Uid: not 7 } ? throw new FormatException() : true;
            },
        });
        using IDisposable watch = _device.Open().Services.Watch("name", _ => { });
        Eventually(() => subscribed.Arrived != 0);

        BinderEndpoint provider = _device.Open();
        ((EmbeddedDriver)provider.ProcessState.Connection.Driver).Identity = new CallerIdentity(1, 7);
        await Record.ExceptionAsync(() => OnThread(() => provider.Services.Add("name", new Scripted())));
        provider.Dispose();

        ServiceManager successor = _device.Open().Services;
        Eventually(() => Record.Exception(() => successor.Add("name", new Scripted())) is null);
    }
}
