namespace Binder.Tests;

public sealed class EmbeddedDriverFaults() : DriverFaults(new EmbeddedTestDevice());

[Trait("Needs", "Kernel")]
public sealed class KernelDriverFaults() : DriverFaults(new KernelTestDevice());

/// <summary>Faults at the system call, on both drivers. Afterwards the driver's books must show nothing leaked.</summary>
public abstract class DriverFaults : IDisposable
{
    private readonly Device _device;

    protected DriverFaults(Device device) => (_device = device).StartManager();

    public enum Fault
    {
        Signal,
        SignalAfterEachCommand,
        ShortWrite,
        ShortRead,
        NoMemory,
        Collection,
    }

    public void Dispose()
    {
        _device.Dispose();
        GC.SuppressFinalize(this);
    }

    [Theory]
    [InlineData(Fault.Signal)]
    [InlineData(Fault.SignalAfterEachCommand)]
    [InlineData(Fault.ShortWrite)]
    [InlineData(Fault.ShortRead)]
    [InlineData(Fault.NoMemory)]
    [InlineData(Fault.Collection)]
    public void A_fault_in_every_ioctl_changes_nothing(Fault fault)
    {
        (ProcessState server, SpyDriver serverSpy) = Open();
        (ProcessState client, SpyDriver clientSpy) = Open();
        var failures = new ThreadLocal<int>();
        int injected = 0;
        using (IBinder service = Publish(Tour.NewService(), server, client))
        {
            serverSpy.OnWriteRead = clientSpy.OnWriteRead = Inject;
            Tour.Take(service);
        }

        _device.AssertClean(nodes: 1, references: 2);
        Assert.InRange(injected, 5, int.MaxValue);

        int Inject(BinderDriver inner, ref WriteReadBlock block)
        {
            ulong next = block.WriteConsumed == block.WriteSize ? block.WriteSize
                : block.WriteConsumed + 4 + (ulong)Protocol.PayloadSize(BitConverter.ToUInt32(EmbeddedArea.At(block.WriteBuffer + block.WriteConsumed, 4)));
            Interlocked.Increment(ref injected);
            switch (fault)
            {
                case Fault.Signal when ++failures.Value % 2 != 0:
                    return Errno.Interrupted;
                case Fault.NoMemory when ++failures.Value % 25 != 0:
                    return Errno.NoMemory;
                case Fault.SignalAfterEachCommand when next != block.WriteConsumed:
                case Fault.ShortWrite when next != block.WriteSize:
                    WriteReadBlock first = block with { WriteSize = next, ReadSize = 0 };
                    int error = inner.WriteRead(ref first);
                    block.WriteConsumed = first.WriteConsumed;
                    return fault == Fault.ShortWrite ? error : Errno.Interrupted;
                case Fault.ShortRead when block.ReadSize != 0:
                    // The least in which the driver puts anything: its opening word and the largest item.
                    block.ReadSize = block.ReadConsumed + 80;
                    break;
                case Fault.Collection when block.ReadSize != 0:
                    // Only a read is never made under a lock that a finalizer needs.
                    GC.Collect(GC.MaxGeneration, GCCollectionMode.Forced, blocking: true, compacting: true);
                    GC.WaitForPendingFinalizers();
                    break;
                default:
                    Interlocked.Decrement(ref injected);
                    break;
            }

            return inner.WriteRead(ref block);
        }
    }

    [Fact]
    public async Task Disposing_ends_a_wait_for_memory()
    {
        (ProcessState client, SpyDriver spy) = Open();
        IBinder service = Publish(new Scripted(Increment), Open().Process, client);
        spy.OnWriteRead = (BinderDriver _, ref WriteReadBlock _) => Errno.NoMemory;
        int before = spy.Ioctls;
        Task<int> call = OnThread(() => service.CallInt(1, 1));
        Eventually(() => spy.Ioctls > before + 50);

        client.Dispose();
        await Assert.ThrowsAnyAsync<BinderException>(() => call);
        Eventually(() => spy.IsClosed);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task One_side_disposed_at_any_ioctl_leaves_the_other_clean(bool serverGoes)
    {
        (ProcessState survivor, SpyDriver survivorSpy) = Open();
        for (int point = 1; ; point++)
        {
            (ProcessState victim, SpyDriver victimSpy) = Open();
            using IBinder service = serverGoes ? Publish(Tour.NewService(), victim, survivor) : Publish(Tour.NewService(), survivor, victim);
            int left = point;
            survivorSpy.OnWriteRead = victimSpy.OnWriteRead = (BinderDriver inner, ref WriteReadBlock block) =>
            {
                if (Interlocked.Decrement(ref left) == 0)
                {
                    OnThread(victim.Dispose);
                    SpinWait.SpinUntil(() => victim.Connection.IsShutDown);
                }

                return inner.WriteRead(ref block);
            };

            Exception error = await Record.ExceptionAsync(() => OnThread(() => Tour.Take(service, () => victim.Connection.IsShutDown)));
            bool wasReached = Interlocked.Exchange(ref left, -1) <= 0;
            bool isDeath = error is ObjectDisposedException or DeadObjectException || error?.Message.Contains("DeadObject", StringComparison.Ordinal) == true;
            Assert.True(error is null || (wasReached && isDeath), $"At ioctl {point}: {error}");
            victim.Dispose();
            Eventually(() => victimSpy.IsClosed);
            if (!wasReached)
            {
                Assert.InRange(point, 20, 200);
                break;
            }
        }

        _device.AssertClean(nodes: serverGoes ? 0 : 1, references: 1);
    }

    [Fact]
    public void A_reply_that_finds_the_area_full_of_undisposed_replies_fails_alone()
    {
        var service = new Scripted((_, reply) => { reply.WriteBinder(new Scripted()); reply.BorrowNewArray<byte>(20_000); });
        using (IBinder remote = Publish(service, Open().Process, Open(new BinderEndpointOptions { ReceiveAreaSize = 64 << 10 }).Process))
        {
            Assert.Equal((3, 3), (Hoard(remote), Hoard(remote)));
        }

        _device.AssertClean(nodes: 1, references: 2);

        static int Hoard(IBinder remote)
        {
            try
            {
                return remote.Call(1, null, _ => 1 + Hoard(remote));
            }
            catch (TransactionTooLargeException exception)
            {
                Assert.Contains("not disposed", exception.Message);
                return 0;
            }
        }
    }

    [Fact]
    public async Task A_call_that_finds_the_area_full_of_other_calls_fails_alone()
    {
        using var gate = new Gate();
        using (IBinder remote = Publish(new Scripted((_, _) => gate.Pass(), Increment), Open(new BinderEndpointOptions { ReceiveAreaSize = 64 << 10 }).Process, Open().Process))
        {
            Task[] calls = [.. Enumerable.Range(0, 3).Select(_ => OnThread(Send))];
            Eventually(() => gate.Arrived == calls.Length);
            Assert.Throws<TransactionTooLargeException>(Send);
            Assert.Equal(2, remote.CallInt(2, 1));

            gate.Dispose();
            await Task.WhenAll(calls);
            Send();

            void Send() => remote.Call(1, data => { data.WriteBinder(new Scripted()); data.BorrowNewArray<byte>(20_000); });
        }

        _device.AssertClean(nodes: 1, references: 2);
    }

    [Fact]
    public void An_event_loop_that_got_no_descriptor_can_be_entered_later()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "An event loop needs Linux.");
        SpyDriver spy = null;
        ProcessState process = _device.OpenRaw(driver => spy = new SpyDriver(driver) { HasNoDescriptors = true });
        Fails(BinderStatus.NoMemory, () => process.EnterEventLoop());
        spy.HasNoDescriptors = false;
        process.EnterEventLoop().HandleReady();
    }

    [Fact]
    public async Task A_one_way_call_that_is_dropped_at_the_proxy_limit_is_reported()
    {
        var warning = new TaskCompletionSource<string>(TaskCreationOptions.RunContinuationsAsynchronously);
        var options = new BinderEndpointOptions { MaxProxies = 2, OnWarning = heard => _ = heard.Kind == BinderWarningKind.BadRequest && warning.TrySetResult(heard.Message) };
        IBinder remote = Publish(new Scripted(Nothing), Open(options).Process, Open().Process);
        remote.Call(1, data => { data.WriteBinder(new Scripted()); data.WriteBinder(new Scripted()); }, OneWay);
        Assert.Contains("MaxProxies", await warning.Task.WaitAsync(Patience));
    }

    private static IBinder Publish(LocalBinder service, ProcessState server, ProcessState client)
    {
        server.Services.Add("service", service);
        return client.Services.Get("service");
    }

    private (ProcessState Process, SpyDriver Spy) Open(BinderEndpointOptions options = null)
    {
        SpyDriver spy = null;
        (options ??= new BinderEndpointOptions()).AndroidVersion = AndroidVersion.Android14;
        ProcessState process = _device.OpenRaw(driver => spy = new SpyDriver(driver), options);
        process.StartThreadPool();
        return (process, spy);
    }
}
