namespace Binder.Tests;

public sealed class EmbeddedLimitTests() : DriverLimitTests(new EmbeddedTestDevice());

[Trait("Needs", "Kernel")]
public sealed class KernelLimitTests() : DriverLimitTests(new KernelTestDevice());

public abstract class DriverLimitTests : IDisposable
{
    private const int Area = 1016 << 10;

    private readonly Device _device;

    protected DriverLimitTests(Device device) => (_device = device).StartManager();

    public void Dispose()
    {
        _device.Dispose();
        GC.SuppressFinalize(this);
    }

    [Theory]
    [InlineData(Area)]
    [InlineData(4 << 20)]
    public void A_call_or_reply_may_fill_the_receive_area_and_a_one_way_call_half(int area)
    {
        BinderEndpointOptions options = area == Area ? null : new BinderEndpointOptions { ReceiveAreaSize = area };
        IBinder remote = Connect(new Scripted(Nothing, (data, reply) => Fill(reply, data.ReadInt32())), options, options);
        foreach ((int limit, Action<int> send) in ((int, Action<int>)[])[
            (area, size => remote.Call(1, data => Fill(data, size))),
            (area, size => remote.Call(2, data => data.WriteInt32(size))),
            (area / 2, size => remote.Call(1, data => Fill(data, size), OneWay))])
        {
            Eventually(() => _device.ReadBooks().Buffers == 0);
            Assert.Throws<TransactionTooLargeException>(() => send(limit + 4));
            send(limit);
        }
    }

    [Theory]
    [InlineData(8192, true)]
    [InlineData(8196, false)]
    public void A_reply_of_up_to_8_KiB_is_freed_late(int size, bool isLate)
    {
        IBinder remote = Connect(new Scripted((_, reply) => Fill(reply, size)));
        ProcessState client = ((KernelProxy)remote).Process;

        // A stall here would let the housekeeper free it first, so one round that agrees is the proof.
        Eventually(() =>
        {
            remote.Call(1);
            return client.Replies.TakeDeferred() != 0 == isLate;
        });
    }

    [Fact]
    public void A_process_holds_MaxProxies_remote_objects()
    {
        // The manager and the service are two.
        IBinder remote = Connect(new Scripted((_, reply) => reply.WriteBinder(new Scripted())), client: new BinderEndpointOptions { MaxProxies = 10 });
        IBinder[] held = [.. Enumerable.Range(0, 8).Select(_ => Fetch())];
        Fails(BinderStatus.NoMemory, () => Fetch());
        held[0].Dispose();
        using IBinder last = Fetch();
        GC.KeepAlive(held);

        IBinder Fetch() => remote.Call(1, null, reply => reply.ReadBinder());
    }

    [Fact]
    public async Task Asynchronous_calls_run_on_MaxCallerThreads_and_MaxQueuedCalls_more_wait()
    {
        using var gate = new Gate();
        IBinder remote = Connect(
            new Scripted((data, reply) => { gate.Pass(); Increment(data, reply); }), client: new BinderEndpointOptions { MaxCallerThreads = 3, MaxQueuedCalls = 5 });
        List<Task<int>> calls = [.. Enumerable.Range(0, 3).Select(Start)];
        Eventually(() => gate.Arrived == 3);
        calls.AddRange(Enumerable.Range(3, 5).Select(Start));

        Assert.Equal(BinderStatus.WouldBlock, (await Assert.ThrowsAnyAsync<BinderException>(() => Start(8))).Status);
        Assert.Equal(3, gate.Arrived);
        gate.Dispose();
        Assert.Equal(Enumerable.Range(1, 8), await Task.WhenAll(calls));

        Task<int> Start(int value) => remote.CallIntAsync(1, value).AsTask().WaitAsync(Patience);
    }

    private static void Fill(ParcelWriter writer, int size) => writer.BorrowNewArray<byte>(size - 4);

    private IBinder Connect(LocalBinder service, BinderEndpointOptions server = null, BinderEndpointOptions client = null)
    {
        _device.Open(server).Services.Add("service", service);
        return _device.Open(client).Services.Get("service");
    }
}
