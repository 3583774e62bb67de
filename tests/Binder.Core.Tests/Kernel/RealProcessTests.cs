using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using Binder.TestPeer;

namespace Binder.Tests;

/// <summary>What only the kernel and separate processes can show.</summary>
[Trait("Needs", "Kernel")]
public sealed class RealProcessTests : IDisposable
{
    private readonly KernelTestDevice _device = new();

    public void Dispose() => _device.Dispose();

    [Fact]
    public async Task Killing_a_server_in_mid_call_fails_its_callers_and_tells_each_recipient_once()
    {
        (ChildProcess server, IBinder service) = StartServer();
        int[] notices = new int[2];
        using IBinder second = service.Duplicate();
        service.LinkToDeath(() => Interlocked.Increment(ref notices[0]));
        second.LinkToDeath(() => Interlocked.Increment(ref notices[1]));
        Assert.Equal((Environment.ProcessId, server.Id), (service.CallInt(PeerService.CallerPid, 0), service.GetDebugPid()));
        Task[] calls =
        [
            OnThread(() => service.Call(PeerService.Stick)),
            OnThread(() => service.Call(PeerService.Stick, null, Within(600_000))),
            service.CallIntAsync(PeerService.Stick, 0).AsTask().WaitAsync(Patience),
        ];
        Array.ForEach(calls, _ => server.Expect("stuck"));

        server.Dispose();
        foreach (Task call in calls)
        {
            await Assert.ThrowsAsync<DeadObjectException>(() => call);
        }

        await service.WaitForDeathAsync().WaitAsync(Patience);
        _device.AssertClean(nodes: 0, references: 2);
        Assert.Equal([1, 1], notices);
    }

    [Fact]
    public void Killing_a_client_releases_its_objects()
    {
        _device.StartManager();
        WeakReference session = null;
        _device.Open().Services.Add("factory", new Scripted((_, reply) =>
        {
            var made = new Scripted();
            session = new WeakReference(made);
            reply.WriteBinder(made);
        }));
        ChildProcess client = _device.StartPeer("client", "factory");
        Assert.False(IsCollected(session));

        client.Dispose();
        Eventually(() => IsCollected(session));
        _device.AssertClean(nodes: 1, references: 1);
    }

    [Fact]
    public void A_frozen_process_is_reported_as_frozen()
    {
        var warnings = new ConcurrentQueue<BinderWarning>();
        var states = new ConcurrentQueue<bool>();
        (ChildProcess server, IBinder service) = StartServer(new BinderEndpointOptions { OnWarning = warnings.Enqueue });
        if (Environment.OSVersion.Version < new Version(6, 12))
        {
            Fails(BinderStatus.InvalidOperation, () => service.WatchFreezing(states.Enqueue));
            SetFrozen(true);
            Fails(BinderStatus.FrozenObject, () => service.Call(PeerService.CallerPid));
            return;
        }

        using (service.WatchFreezing(states.Enqueue))
        {
            Eventually(() => states.Count == 1);
            SetFrozen(true);
            Eventually(() => states.Count == 2);
            Fails(BinderStatus.FrozenObject, () => service.Call(PeerService.CallerPid));
            service.Call(PeerService.CallerPid, null, OneWay);
            SetFrozen(false);
            Eventually(() => states.Count == 3);
        }

        Assert.Equal([false, true, false], states);
        Assert.Equal(BinderWarningKind.OneWayToFrozen, Assert.Single(warnings).Kind);
        Assert.Equal(BinderStatus.Ok, service.Ping());
        service.Dispose();
        _device.AssertClean(nodes: 0, references: 1);

        void SetFrozen(bool frozen)
        {
            const Ioctl freeze = (Ioctl)0x400C620E;
            int[] request = [server.Id, frozen ? 1 : 0, 10_000];
            Assert.Equal(0, ((KernelProxy)service).Process.Connection.Driver.Control(freeze, MemoryMarshal.AsBytes(request.AsSpan())));
        }
    }

    [Fact]
    public void One_way_spam_is_reported_before_the_queue_is_full()
    {
        var warnings = new ConcurrentQueue<BinderWarning>();
        (_, IBinder service) = StartServer(new BinderEndpointOptions { OnWarning = warnings.Enqueue });
        for (int i = 0; i < 100 && warnings.IsEmpty; i++)
        {
            service.Call(PeerService.Stick, data => data.BorrowNewArray<byte>(8000), OneWay);
        }

        Assert.Equal(BinderWarningKind.OneWaySpam, Assert.Single(warnings).Kind);
    }

    [Fact]
    public void A_full_descriptor_table_fails_that_call_alone()
    {
        (ChildProcess server, IBinder service) = StartServer();
        using var file = File.OpenHandle("/dev/null");
        Assert.Equal(0, service.Call(PeerService.LimitDescriptors, data => data.WriteUInt64(3), reply => reply.ReadInt32()));
        Assert.Contains("descriptor table", Fails(BinderStatus.FailedTransaction, Send).Message);
        Assert.Equal(0, service.Call(PeerService.LimitDescriptors, data => data.WriteUInt64(1024), reply => reply.ReadInt32()));
        Send();
        Eventually(() => _device.ReadBooks(server.Id).Buffers == 0);

        void Send() => service.Call(PeerService.TakeDescriptor, data => data.WriteFileDescriptor(file));
    }

    [Fact]
    public void A_second_open_in_the_managers_process_is_told_why_it_cannot_call()
    {
        _device.OpenAsManager();
        Assert.Contains("runs itself", Fails(BinderStatus.FailedTransaction, () => _device.Open().Services.List()).Message);
    }

    [Fact]
    public void A_denied_device_and_another_users_manager_role_each_say_so()
    {
        _device.StartManager().Dispose();
        UnixFileMode mode = OperatingSystem.IsLinux() ? File.GetUnixFileMode(_device.Address) : default;
        Assert.Contains("first user", AsNobody($"chmod 666 {_device.Address}"));
        Assert.Contains("udev rule", AsNobody($"chmod 600 {_device.Address}"));

        string AsNobody(string prepare)
        {
            string script = $"{prepare}; setpriv --reuid 65534 \"$0\" manager kernel {_device.Address} 2>&1; chmod {Convert.ToString((int)mode, 8)} {_device.Address}";
            using var shell = new ChildProcess("sh", ["-c", script, Programs.Echo]);
            return shell.Finish();
        }
    }

    [Fact]
    public void Echo_works_as_three_processes()
    {
        Programs.Start(_device, Programs.Echo, "manager", "kernel", _device.Address).Expect("ready");
        Programs.CheckEcho(_device, server: Programs.Echo, client: Programs.Echo);
    }

    private (ChildProcess Server, IBinder Service) StartServer(BinderEndpointOptions client = null)
    {
        _device.StartManager();
        return (_device.StartPeer("server", "peer"), _device.Open(client).Services.Get("peer"));
    }
}
