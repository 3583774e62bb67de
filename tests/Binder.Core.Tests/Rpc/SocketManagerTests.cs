using System.Collections.Concurrent;
using Binder.Rpc;
using Binder.TestPeer;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

public sealed class SocketManagerTests : SocketTest
{
    private const string Token = "binder.net.ISocketManager";

    private string Address => $"unix:{Folder}/manager";

    [Fact]
    public void Services_are_added_listed_and_found()
    {
        StartManager(new ServiceManagerOptions { DeclaredServices = { "a.IB/one" } });
        (ServiceManager provider, ServiceManager client) = (Open(Address).Services, Open(Address).Services);
        provider.Add("echo", new WireEcho());
        provider.Add("empty", new Scripted(""));

        WireEcho.CheckAll(client.Get("echo"), descriptors: true);
        Assert.Equal(["echo", "empty", "manager"], client.List());
        Assert.All(client.GetDebugInfo(), service => Assert.Equal(Environment.ProcessId, service.Pid));
        Assert.Equal(("", Token), (client.Get("empty").GetInterfaceDescriptor(), client.Get("manager").GetInterfaceDescriptor()));
        Assert.Null(client.Check("other"));
        Assert.Equal((true, false), (client.IsDeclared("a.IB/one"), client.IsDeclared("echo")));
        Assert.Equal(["one"], client.GetDeclaredInstances("a.IB"));
        Fails(BinderStatus.NameNotFound, () => client.Get("other", TimeSpan.FromMilliseconds(10)));
        Assert.Equal(ExceptionCode.IllegalArgument, Assert.Throws<RemoteException>(() => provider.Add("a b", new Scripted())).Code);
    }

    [Fact]
    public async Task Lookups_in_one_process_share_a_session_even_when_they_race()
    {
        StartManager();
        (ServiceManager provider, ServiceManager client) = (Open(Address).Services, Open(Address).Services);
        var second = new Scripted();
        provider.Add("first", new Scripted((data, reply) => reply.WriteBoolean(data.ReadBinder() == second)));
        provider.Add("second", second);

        IBinder[] found = await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => OnThread(() => client.Get("first"))));

        Assert.All(found, one => Assert.Equal(found[0], one));
        Assert.True(found[0].Call(1, data => data.WriteBinder(client.Get("second")), reply => reply.ReadBoolean()));
    }

    [Fact]
    public void A_process_finds_its_own_service_as_itself_also_when_it_is_the_manager()
    {
        (ServiceManager manager, ServiceManager other) = (StartManager().Services, Open(Address).Services);
        (Scripted first, Scripted second) = (new(Increment), new(Increment));
        manager.Add("first", first);
        other.Add("second", second);

        Assert.Same(first, manager.Get("first"));
        Assert.Same(second, other.Get("second"));
        Assert.Equal((2, 3), (other.Get("first").CallInt(1, 1), manager.Get("second").CallInt(1, 2)));
    }

    [Fact]
    public async Task Waits_and_watches_carry_on_across_a_restart_and_services_register_again()
    {
        BinderEndpoint first = StartManager();
        (ServiceManager provider, ServiceManager client) = (Open(Address).Services, Open(Address).Services);
        ConcurrentQueue<IBinder> seen = new();
        provider.Add("early", new Scripted(Increment));
        using IDisposable watch = client.Watch("early", seen.Enqueue);
        Task<IBinder> late = client.WaitAsync("late");
        Eventually(() => seen.Count == 1);

        first.Dispose();
        StartManager();
        provider.Add("late", new Scripted(Increment));

        Assert.Equal(2, (await late.WaitAsync(Patience)).CallInt(1, 1));
        Eventually(() => seen.Count == 2);
        Assert.Equal(seen.First(), seen.Last());
    }

    [Fact]
    public void A_dead_service_is_removed_and_its_session_forgotten()
    {
        StartManager();
        (BinderEndpoint provider, BinderEndpoint client) = (Open(Address), Open(Address));
        provider.Services.Add("service", new Scripted());
        client.Services.Get("service").Dispose();

        provider.Dispose();

        Assert.Null(client.Services.Check("service"));
        Eventually(() => client.Services.List().Count == 1 && client.Sockets.Host.Runtime.LiveProxies == 1);
        Assert.DoesNotContain(Warnings, warning => warning.Kind == BinderWarningKind.ManagerLost);
    }

    [Fact]
    public void The_policy_decides_and_a_session_with_the_provider_gives_no_other_service()
    {
        StartManager(new ServiceManagerOptions { CanAdd = access => access.Name != "barred", CanFind = access => access.Name != "hidden" });
        (ServiceManager provider, ServiceManager client) = (Open(Address).Services, Open(Address).Services);
        provider.Add("open", new Scripted());
        provider.Add("hidden", new Scripted());
        RpcSession session = SessionOf(client.Get("open"));

        Assert.Equal(ExceptionCode.Security, Assert.Throws<RemoteException>(() => provider.Add("barred", new Scripted())).Code);
        Assert.Null(client.Check("hidden"));
        Assert.DoesNotContain("hidden", client.List());
        using var directory = (IBinder)session.Objects.Import(new NodeAddress(3, 0));
        Assert.Null(directory.Call(1, data => { data.WriteInterfaceToken("binder.net.IDirectory"); data.WriteString(new string('0', 32)); }, reply =>
        {
            reply.EnsureSuccess();
            return reply.ReadNullableBinder();
        }));
    }

    [Fact]
    public void A_service_whose_threads_are_all_busy_is_still_found()
    {
        StartManager();
        Gate gate = NewGate();
        Open(Address, options => options.MaxThreads = 0).Services.Add("busy", new Scripted((_, _) => gate.Pass()));
        Open(Address).Services.Get("busy").Call(1, null, OneWay);
        Eventually(() => gate.Arrived == 1);

        Assert.NotNull(Open(Address).Services.Check("busy"));
    }

    [Fact]
    public async Task A_lazy_service_is_unregistered_when_its_last_client_lets_go()
    {
        StartManager(new ServiceManagerOptions { ClientCheckInterval = TimeSpan.FromMilliseconds(50) });
        (ServiceManager provider, ServiceManager client) = (Open(Address).Services, Open(Address).Services);
        provider.Add("lazy", new Scripted(), new ServiceOptions { IsLazy = true });
        IBinder held = client.Get("lazy");
        Task unused = provider.WaitUntilUnusedAsync();

        await Task.Delay(300);
        Assert.False(unused.IsCompleted);
        held.Dispose();

        await unused.WaitAsync(Patience);
        Assert.Null(client.Check("lazy"));
    }

    [Fact]
    public void What_cannot_work_says_why()
    {
        StartManager();
        BinderEndpoint plain = Listen(new WireEcho());

        Assert.Contains("not a service manager", Fails(BinderStatus.InvalidOperation, () => Open(plain.Address).Services.List()).Message);
        Assert.Contains("third process", Fails(BinderStatus.InvalidOperation, () => Open(Address).Services.Add("name", Connect(plain))).Message);
        Assert.Contains("No service manager", Fails(BinderStatus.NoInit, () => Open("unix:" + NewPath(), options => options.LookupTimeout = default).Services.List()).Message);
    }

    /// <summary>The protocol as its page gives it, in literal codes and names.</summary>
    [Fact]
    public void A_client_written_from_the_specification_gets_a_service()
    {
        StartManager();
        Open(Address).Services.Add("service", new Scripted(Increment));
        IBinder manager = Open(Address).GetRootObject();

        Assert.Equal(1, Ask(manager, Token, 0x00FFFFFF, null, reply => reply.ReadInt32()));
        (string id, string ticket) = Ask(manager, Token, 2, data => data.WriteString("service"), reply =>
        {
            Assert.Equal(RawSocket.Words(1, 4 + 4 + 156 + 4, 1, 4 + 72 + 72 + 8), reply.ReadRaw(16));
            (string, string) secrets = (reply.ReadString(), reply.ReadString());
            Assert.Equal((CallerIdentity.Self.Uid.Value, Environment.ProcessId, false), (reply.ReadUInt32(), reply.ReadInt32(), reply.ReadBoolean()));
            return secrets;
        });
        (SafeFileHandle door, SafeFileHandle farDoor) = Pair(Posix.SequencedPackets);
        (SafeFileHandle near, SafeFileHandle far) = Pair(Posix.Stream);
        Assert.Equal(ExceptionCode.Security, Assert.Throws<RemoteException>(() => Introduce(id, far)).Code);
        Assert.False(Introduce(new string('0', 32), farDoor));
        Assert.False(Introduce(id, farDoor, uid: 54321));
        Assert.True(Introduce(id, farDoor));
        Assert.Equal(1, SocketCalls.Real.Send((int)door.DangerousGetHandle(), [0], default, [(int)far.DangerousGetHandle()]));
        IBinder directory = Own(BinderEndpoint.OpenSocket(near, Options())).GetRootObject();

        Assert.Equal(8, Ask(directory, "binder.net.IDirectory", 1, data => data.WriteString(ticket), reply => reply.ReadBinder()).CallInt(1, 7));

        bool Introduce(string provider, SafeFileHandle socket, uint? uid = null) => Ask(manager, Token, 3, data =>
        {
            data.WriteString("service");
            data.WriteRaw(RawSocket.Words(1, 4 + 72 + 72 + 8));
            data.WriteString(provider);
            data.WriteString(ticket);
            data.WriteRaw(RawSocket.Words(uid ?? CallerIdentity.Self.Uid.Value, (uint)Environment.ProcessId));
            data.WriteFileDescriptor(socket);
        }, reply => reply.ReadBoolean());

        static T Ask<T>(IBinder target, string token, uint code, Action<ParcelWriter> write, Func<ParcelReader, T> read) =>
            target.Call(code, data => { data.WriteInterfaceToken(token); write?.Invoke(data); }, reply => { reply.EnsureSuccess(); return read(reply); });
    }

    [Fact]
    public void Four_processes_survive_the_killing_and_restart_of_each_in_turn()
    {
        ChildProcess manager = Start("manager", "Android14"), one = Start("server", "one"), two = Start("server", "two"), client = Start("caller", "-");
        Works("get one", one);
        Works("get two", two);

        manager.Dispose();
        Works("call one", one);
        Works("call two", two);
        Start("manager", "Android14");
        Works("get one", one);
        Works("get two", two);

        one = Restart(one, "one", references: 2);
        Works("call two", two);
        two = Restart(two, "two", references: 2);
        Works("call one", one);

        client.Dispose();
        client = Start("caller", "-");
        Works("get one", one);
        Works("get two", two);

        // The service sees the client itself, and never the manager.
        void Works(string command, ChildProcess service)
        {
            client.Tell(command);
            client.Expect($"{command.Split(' ')[1]} in {service.Id} saw {client.Id}");
        }

        ChildProcess Restart(ChildProcess service, string name, int references)
        {
            service.Dispose();
            for (int i = 0; i < references; i++)
            {
                client.Expect($"{name} died");
            }

            ChildProcess successor = Start("server", name);
            client.Tell($"call {name}");
            client.Expect($"{name}: DeadObject");
            Works($"get {name}", successor);
            return successor;
        }
    }

    [Fact]
    public async Task Killing_a_service_in_mid_call_fails_the_call_and_killing_a_client_releases_its_objects()
    {
        StartManager();
        ChildProcess service = Start("server", "stuck");
        BinderEndpoint endpoint = Open(Address);
        WeakReference made = null;
        endpoint.Services.Add("factory", new Scripted((_, reply) =>
        {
            var temporary = new Scripted();
            made = new WeakReference(temporary);
            reply.WriteBinder(temporary);
        }));
        ChildProcess holder = Start("client", "factory");
        Task call = OnThread(() => endpoint.Services.Get("stuck").Call(PeerService.Stick));
        service.Expect("stuck");
        Assert.False(IsCollected(made));

        service.Dispose();
        holder.Dispose();

        await Assert.ThrowsAsync<DeadObjectException>(() => call);
        Eventually(() => IsCollected(made));
    }

    [Fact]
    public void A_full_descriptor_table_fails_that_call_alone()
    {
        StartManager();
        Start("server", "peer");
        IBinder peer = Open(Address).Services.Get("peer");
        using SafeFileHandle file = WireEcho.FileOfSize(1);
        Action<ParcelWriter> descriptor = data => data.WriteFileDescriptor(file);

        // The JIT opens files too, so the path has to be warm.
        peer.Call(PeerService.TakeDescriptor, descriptor);
        peer.Call(PeerService.LimitDescriptors, data => data.WriteUInt64(3));
        Assert.Contains("no room", Fails(BinderStatus.NoMemory, () => peer.Call(PeerService.TakeDescriptor, descriptor)).Message);
        peer.Call(PeerService.LimitDescriptors, data => data.WriteUInt64(1024));
        peer.Call(PeerService.TakeDescriptor, descriptor);
    }

    private BinderEndpoint StartManager(ServiceManagerOptions policy = null) => Own(BinderEndpoint.OpenAsManager(Address, policy, Options()));

    private ChildProcess Start(string role, string argument) => Own(ChildProcess.StartPeer(role, Address, argument));
}
