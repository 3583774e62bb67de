namespace Binder.Tests;

public sealed class ManagerLimitTests
{
    private static readonly CallerIdentity s_user = new(1, 1000);

    [Fact]
    public void By_default_a_user_has_1000_names_and_4000_callbacks()
    {
        ServiceRegistry registry = NewRegistry(new Notifier());
        for (int i = 0; i < 4000; i++)
        {
            registry.Add(s_user, $"name{i % 1000}", new Scripted(), 0);
            registry.Subscribe(s_user, "other", new Scripted());
        }

        Assert.Contains("1000 names", Assert.Throws<RemoteException>(() => registry.Add(s_user, "name1000", new Scripted(), 0)).Message);
        Assert.Contains("4000 callbacks", Assert.Throws<RemoteException>(() => registry.Subscribe(s_user, "other", new Scripted())).Message);
    }

    [Fact]
    public async Task A_user_may_have_16384_notices_waiting_and_then_is_refused_alone()
    {
        using var gate = new Gate();
        var notifier = new Notifier(_ => gate.Pass());
        ServiceRegistry registry = NewRegistry(notifier);
        registry.Subscribe(s_user, "name", new Scripted());
        Task sender = OnThread(() => registry.Add(new CallerIdentity(1, 1), "name", new Scripted(), 0));
        Eventually(() => gate.Arrived == 1);

        // Each subscription brings two: its link to the subscriber's death, and the present service.
        for (int i = 0; i < 16_384 / 2; i++)
        {
            var callback = new Scripted();
            registry.Subscribe(s_user, "name", callback);
            registry.Unsubscribe("name", callback);
        }

        Assert.Contains("notices", Assert.Throws<RemoteException>(() => registry.Subscribe(s_user, "other", new Scripted())).Message);
        Assert.Contains("notices", Assert.Throws<RemoteException>(() => registry.Add(s_user, "other", new Scripted(), 0)).Message);
        registry.Add(new CallerIdentity(1, 2), "innocent", new Scripted(), 0);

        gate.Dispose();
        await sender;
        Eventually(() => gate.Arrived == 1 + (16_384 / 2));
        Eventually(() => Record.Exception(() => registry.Subscribe(s_user, "other", new Scripted())) is null);
    }

    [Fact]
    public async Task A_request_does_not_wait_for_the_notices_of_later_ones()
    {
        using Gate first = new(), later = new();
        ServiceRegistry registry = NewRegistry(new Notifier(name => (name == "first" ? first : later).Pass()));
        registry.Subscribe(s_user, "first", new Scripted());
        registry.Subscribe(s_user, "later", new Scripted());
        Task request = OnThread(() => registry.Add(s_user, "first", new Scripted(), 0));
        Eventually(() => first.Arrived == 1);
        registry.Add(s_user, "later", new Scripted(), 0);

        first.Dispose();
        await request;
        Eventually(() => later.Arrived == 1);
    }

    [Theory]
    [InlineData(65_536)]
    [InlineData(int.MaxValue)]
    public void A_list_from_Android_9_ends_at_65536_names(int names)
    {
        var format = ParcelFormat.ForKernel(AndroidVersion.Android9);
        using var connection = new AndroidManagerConnection(new ListingManager(names), format);
        Assert.Equal(65_536, connection.List(new CallDeadline(Patience)).Length);
    }

    private static ServiceRegistry NewRegistry(Notifier notifier) => new(new BinderRuntime("test", null), null, notifier, _ => null);

    private sealed class Notifier(Action<string> registered = null) : IRegistryNotifier
    {
        public void Registered(IBinder callback, string name, IBinder service) => registered?.Invoke(name);

        public void ClientsChanged(IBinder callback, IBinder service, bool hasClients)
        {
        }
    }

    private sealed class ListingManager(int names) : LocalBinder("")
    {
        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
        {
            data.ReadInterfaceToken();
            reply.WriteString("name");
            return data.ReadInt32() < names ? BinderStatus.Ok : BinderStatus.PermissionDenied;
        }
    }
}
