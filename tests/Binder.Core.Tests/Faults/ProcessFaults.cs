using System.Runtime.InteropServices;
using Binder.TestPeer;

namespace Binder.Tests;

public sealed class UnixProcessFaults() : ProcessFaults(new UnixTestDevice());

[Trait("Needs", "Kernel")]
public sealed class KernelProcessFaults() : ProcessFaults(new KernelTestDevice());

/// <summary>Faults that take another process. SIGKILL at random moments is the soak's.</summary>
public abstract partial class ProcessFaults(Device device) : IDisposable
{
    private const int Continue = 18, Stop = 19;

    public void Dispose()
    {
        device.Dispose();
        GC.SuppressFinalize(this);
    }

    [Fact]
    public async Task A_stopped_server_is_a_time_out_and_not_a_death()
    {
        device.StartManager();
        ChildProcess server = Start("server", "peer");
        IBinder service = device.Open().Services.Get("peer");
        CancellationToken death = service.GetDeathToken();

        Suspend(server);
        Task<int> patient = OnThread(() => service.GetDebugPid());
        Fails(BinderStatus.TimedOut, () => service.Call(PeerService.CallerPid, null, Within(50)));
        Assert.False(patient.IsCompleted);

        Assert.Equal(0, Signal(server.Id, Continue));
        Assert.Equal((server.Id, server.Id), (await patient, service.GetDebugPid()));
        Assert.False(death.IsCancellationRequested);

        Suspend(server);
        patient = OnThread(() => service.GetDebugPid());
        server.Dispose();
        await Assert.ThrowsAsync<DeadObjectException>(() => patient);
        Eventually(() => death.IsCancellationRequested);
    }

    [Fact]
    public void A_client_stopped_in_mid_call_holds_no_thread_and_gets_its_reply_later()
    {
        device.StartManager();
        using var gate = new Gate();
        device.Open(new BinderEndpointOptions { MaxThreads = 0 }).Services.Add("service", new Scripted(Increment, (_, reply) =>
        {
            gate.Pass();
            reply.WriteInt32(gate.Arrived);

            // More than a socket takes while nobody reads.
            reply.BorrowNewArray<byte>(900_000);
        }));
        IBinder service = device.Open().Services.Get("service");
        ChildProcess client = Start("caller", "-");
        client.Tell("get service");
        Eventually(() => gate.Arrived == 1);

        Suspend(client);
        gate.Dispose();
        Assert.Equal(2, service.CallInt(1, 1, new CallOptions { Timeout = Patience }));

        Assert.Equal(0, Signal(client.Id, Continue));
        client.Expect($"service in {Environment.ProcessId} saw 1");
        Assert.Equal(1, gate.Arrived);
    }

    [Fact]
    public void A_stopped_manager_fails_lookups_and_no_call()
    {
        ChildProcess manager = Start("manager", nameof(AndroidVersion.Android14));
        device.Open().Services.Add("service", new Scripted(Increment));
        ServiceManager services = device.Open().Services;
        IBinder service = services.Get("service");

        Suspend(manager);
        Fails(BinderStatus.TimedOut, () => device.Open(new BinderEndpointOptions { LookupTimeout = TimeSpan.FromMilliseconds(100) }).Services.Check("service"));
        Assert.Equal(2, service.CallInt(1, 1));

        Assert.Equal(0, Signal(manager.Id, Continue));
        Assert.Equal(service, services.Get("service"));
    }

    [Fact]
    public void A_reply_with_a_descriptor_for_a_full_table_fails_alone()
    {
        device.StartManager();
        Start("server", "peer");
        IBinder service = device.Open().Services.Get("peer");
        using var file = File.OpenHandle("/dev/null");
        var source = new Scripted((_, reply) => reply.WriteFileDescriptor(file));

        Assert.Equal(BinderStatus.Ok, FetchWithLimit(1024));
        Assert.Equal(device is KernelTestDevice ? BinderStatus.FailedTransaction : BinderStatus.NoMemory, FetchWithLimit(3));
        Assert.Equal(BinderStatus.Ok, FetchWithLimit(1024));

        BinderStatus FetchWithLimit(ulong descriptors)
        {
            Assert.Equal(0, service.Call(PeerService.LimitDescriptors, data => data.WriteUInt64(descriptors), reply => reply.ReadInt32()));
            return service.Call(PeerService.CallBack, data => data.WriteBinder(source), reply => (BinderStatus)reply.ReadInt32(), new CallOptions { Timeout = Patience });
        }
    }

    [LibraryImport("libc", EntryPoint = "kill")]
    private static partial int Signal(int process, int signal);

    private static void Suspend(ChildProcess child)
    {
        Assert.Equal(0, Signal(child.Id, Stop));
        Eventually(() => Directory.GetDirectories($"/proc/{child.Id}/task").All(IsStopped));

        static bool IsStopped(string thread)
        {
            try
            {
                return File.ReadAllText($"{thread}/status").Contains("State:\tT", StringComparison.Ordinal);
            }
            catch (IOException)
            {
                // It has just ended.
                return false;
            }
        }
    }

    private ChildProcess Start(string role, string argument) => device.Own(ChildProcess.StartPeer(role, device.Address, argument));
}
