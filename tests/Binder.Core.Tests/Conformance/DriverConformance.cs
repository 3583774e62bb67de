using System.Collections.Concurrent;

namespace Binder.Tests;

public sealed class EmbeddedConformance() : DriverConformance(new EmbeddedTestDevice());

[Trait("Needs", "Kernel")]
public sealed class KernelConformance() : DriverConformance(new KernelTestDevice());

/// <summary>The one suite that both drivers run unchanged. After each test, the driver's books must show nothing leaked.</summary>
public abstract partial class DriverConformance : ObjectConformance, IDisposable
{
    private readonly Device _device;
    private readonly List<IBinder> _remotes = [];
    private int _clients;

    protected DriverConformance(Device device)
    {
        _device = device;
        device.StartManager();
    }

    public void Dispose()
    {
        using (_device)
        {
            // What may stay: the registered services, and each process's handle on the manager.
            _remotes.ForEach(remote => remote.Dispose());
            _device.AssertClean(nodes: _remotes.Count, references: _clients);
        }

        GC.SuppressFinalize(this);
    }

    protected override Link Connect(LocalBinder service, BinderEndpointOptions server = null, BinderEndpointOptions client = null)
    {
        (BinderEndpoint serving, BinderEndpoint calling) = (_device.Open(server), _device.Open(client));
        return new Link(Publish(service, serving.ProcessState, calling.ProcessState), serving, calling);
    }

    private IBinder Publish(LocalBinder service, ProcessState server, ProcessState client)
    {
        string name = UniqueName();
        server.Services.Add(name, service);
        _remotes.Add(client.Services.Get(name));
        _clients += 2;
        return _remotes[^1];
    }

    private (ProcessState Process, SpyDriver Spy) OpenSpied(BinderEndpointOptions options = null, Func<Ioctl, Span<byte>, int?> onControl = null)
    {
        SpyDriver spy = null;
        ProcessState process = _device.OpenRaw(driver => spy = new SpyDriver(driver) { OnControl = onControl }, options);
        process.StartThreadPool();
        return (process, spy);
    }

    [Theory]
    [InlineData(8)]
    [InlineData(4096)]
    public void A_round_trip_takes_three_ioctls(int size)
    {
        (ProcessState server, SpyDriver serverSpy) = OpenSpied(new BinderEndpointOptions { MaxThreads = 0 });
        (ProcessState client, SpyDriver clientSpy) = OpenSpied(new BinderEndpointOptions { MaxThreads = 0 });
        int serverCount = 0;
        IBinder remote = Publish(new Scripted((data, reply) => { serverCount = serverSpy.Ioctls; reply.WriteArray(data.BorrowArray<byte>()); }), server, client);
        byte[] bytes = new byte[size];

        // A stall lets the housekeeper free a buffer, and a child process starting wakes every reader; so one quiet round is the proof.
        Eventually(() =>
        {
            remote.Call(1, data => data.WriteArray(bytes));
            (int Client, int Server, int Polls) before = (clientSpy.Ioctls, serverCount, clientSpy.Polls);
            for (int i = 0; i < 100; i++)
            {
                remote.Call(1, data => data.WriteArray(bytes));
            }

            return (clientSpy.Ioctls - before.Client, serverCount - before.Server, clientSpy.Polls - before.Polls) == (100, 200, 0);
        });
    }

    [Fact]
    public void Empty_replies_and_empty_one_way_calls_are_each_freed_once()
    {
        const int rounds = 100_000;
        (ProcessState server, SpyDriver serverSpy) = OpenSpied();
        (ProcessState client, SpyDriver clientSpy) = OpenSpied();
        int oneWays = 0, freed = 0;
        IBinder remote = Publish(new Scripted(Nothing, (_, _) => oneWays++), server, client);
        Eventually(() => _device.ReadBooks().Buffers == 0);
        serverSpy.OnWriteRead = clientSpy.OnWriteRead = (BinderDriver inner, ref WriteReadBlock block) =>
        {
            Interlocked.Add(ref freed, Commands(block).Count(command => command.Code == Command.FreeBuffer));
            return inner.WriteRead(ref block);
        };

        using ParcelWriter empty = remote.CreateParcel();
        for (int i = 0; i < rounds; i++)
        {
            remote.Transact(1, empty).Dispose();
            while (remote.TryTransact(2, empty, out _, OneWay) == BinderStatus.WouldBlock)
            {
                Thread.Sleep(10);
            }
        }

        Eventually(() => oneWays == rounds && _device.ReadBooks().Buffers == 0);
        Assert.Equal(3 * rounds, freed);
    }

    [Fact]
    public void Interrupted_and_partial_writes_send_each_command_once()
    {
        (ProcessState server, SpyDriver serverSpy) = OpenSpied();
        (ProcessState client, SpyDriver clientSpy) = OpenSpied();
        int calls = 0, turn = 0;
        IBinder remote = Publish(new Scripted((data, reply) =>
        {
            Interlocked.Increment(ref calls);
            using IBinder callback = data.ReadBinder();
            reply.WriteInt32(callback.CallInt(1, data.ReadInt32()));
        }), server, client);

        serverSpy.OnWriteRead = clientSpy.OnWriteRead = (BinderDriver inner, ref WriteReadBlock block) =>
        {
            int fault = Interlocked.Increment(ref turn) % 5;
            (Command Code, ulong End)[] commands = Commands(block);
            if (fault is 1 or 2 && commands.Length != 0)
            {
                // One command gets through. Then a signal arrives, or the driver stops as it does after a failure.
                WriteReadBlock first = block with { WriteSize = commands[0].End, ReadSize = 0 };
                Assert.Equal(0, inner.WriteRead(ref first));
                block.WriteConsumed = first.WriteConsumed;
                return fault == 1 ? Errno.Interrupted : 0;
            }

            return fault == 3 ? Errno.NoMemory : inner.WriteRead(ref block);
        };
        for (int i = 0; i < 50; i++)
        {
            Assert.Equal(i + 1, remote.Call(1, data => { data.WriteBinder(new Scripted(Increment)); data.WriteInt32(i); }, reply => reply.ReadInt32()));
        }

        Assert.Equal(50, calls);
    }

    [Fact]
    public void Start_up_goes_on_when_optional_ioctls_are_refused()
    {
        static int? Refuse(Ioctl request, Span<byte> _) => request is Ioctl.EnableOneWaySpamDetection or Ioctl.GetExtendedError ? Errno.Invalid : null;
        IBinder remote = Publish(new Scripted(Increment), OpenSpied(onControl: Refuse).Process, OpenSpied(onControl: Refuse).Process);
        Assert.Equal(2, remote.CallInt(1, 1));
        Assert.Throws<TransactionTooLargeException>(() => remote.Call(1, data => data.BorrowNewArray<byte>(2 << 20)));
    }

    [Fact]
    public void A_request_or_reply_that_is_too_large_says_so_and_fails_alone()
    {
        IBinder remote = Connect(new Scripted((data, reply) => reply.BorrowNewArray<byte>(data.ReadInt32()))).Remote;
        Assert.Contains("2000004 bytes", Assert.Throws<TransactionTooLargeException>(() => remote.Call(1, data => data.BorrowNewArray<byte>(2_000_000))).Message);
        Assert.Throws<TransactionTooLargeException>(() => remote.Call(1, data => data.BorrowNewArray<byte>(600_000), OneWay));
        Assert.Contains("the reply", Assert.Throws<TransactionTooLargeException>(() => remote.CallInt(1, 2_000_000)).Message);
        Assert.Equal(900_000, remote.CallInt(1, 900_000));
    }

    [Fact]
    public void A_full_one_way_queue_fails_that_call_alone()
    {
        using var gate = new Gate();
        IBinder remote = Connect(new Scripted((_, _) => gate.Pass(), Increment)).Remote;
        int sent = 0;
        Assert.Contains("one-way", Fails(BinderStatus.WouldBlock, () =>
        {
            for (; sent < 100; sent++)
            {
                remote.Call(1, data => data.BorrowNewArray<byte>(50_000), OneWay);
            }
        }).Message);

        Assert.Equal((10, 2), (sent, remote.CallInt(2, 1)));
        gate.Dispose();
        Eventually(() => gate.Arrived == sent);
    }

    [Fact]
    public void Endless_nesting_is_refused_at_the_limit()
    {
        Scripted local = null;
        int deepest = 0;
        IBinder remote = null;
        remote = Connect(new Scripted((data, reply) => Descend(data, reply, null))).Remote;
        local = new Scripted((data, reply) => Descend(data, reply, remote));
        Assert.Equal((int)BinderStatus.NoMemory, remote.Call(1, data => data.WriteBinder(local), reply => reply.ReadInt32()));
        Assert.Equal(IPCThreadState.MaxNesting, deepest);

        void Descend(ParcelReader data, ParcelWriter reply, IBinder target)
        {
            using IBinder callback = data.ReadBinder();
            deepest += target is null ? 1 : 0;
            using ParcelWriter request = remote.CreateParcel();
            request.WriteBinder(callback);
            BinderStatus status = (target ?? callback).TryTransact(1, request, out ParcelReader answer);
            reply.WriteInt32(status == BinderStatus.Ok ? answer.ReadInt32() : (int)status);
            answer.Dispose();
        }
    }

    [Fact]
    public void One_way_calls_have_a_uid_but_no_pid()
    {
        var callers = new ConcurrentQueue<CallerIdentity>();
        Connect(new Scripted((_, _) => callers.Enqueue(BinderCall.Caller))).Remote.Call(1, null, OneWay);
        Eventually(() => !callers.IsEmpty);
        Assert.Equal(new CallerIdentity(null, CallerIdentity.Self.Uid), Assert.Single(callers));
    }

    [Fact]
    public async Task The_pool_grows_on_demand_to_its_maximum_and_reports_starvation()
    {
        using var gate = new Gate();
        var warnings = new ConcurrentQueue<BinderWarning>();
        var names = new ConcurrentDictionary<string, bool>();
        Link link = Connect(
            new Scripted((_, _) => { names[Thread.CurrentThread.Name] = true; gate.Pass(); }),
            server: new BinderEndpointOptions { MaxThreads = 2, OnWarning = warnings.Enqueue });
        Task[] calls = [.. Enumerable.Range(0, 5).Select(_ => OnThread(() => link.Remote.Call(1)))];

        Eventually(() => gate.Arrived >= 3 && warnings.Any(warning => warning.Kind == BinderWarningKind.ThreadPoolStarved));
        Assert.Equal(3, gate.Arrived);
        Assert.Throws<InvalidOperationException>(() => link.Server.ProcessState.MaxThreads = 1);
        gate.Dispose();
        await Task.WhenAll(calls);
        Assert.Equal(3, names.Count);
        Assert.All(names.Keys, name => Assert.Matches($"^binder[0-9]*:{Environment.ProcessId}_[123]$", name));
    }

    [Fact]
    public async Task A_joined_thread_serves_until_dispose_which_unmaps_after_the_last_reply()
    {
        SpyDriver spy = null;
        ProcessState server = _device.OpenRaw(driver => spy = new SpyDriver(driver));
        Task<int> joined = OnThread(() => { server.JoinThreadPool(); return Environment.CurrentManagedThreadId; });
        IBinder remote = Publish(new Scripted((_, reply) => reply.WriteInt32(Environment.CurrentManagedThreadId)), server, _device.Open().ProcessState);
        int servedOn = remote.CallInt(1, 0);
        ReadAfterDispose();
        Assert.True(spy.IsClosed);
        Assert.Equal(servedOn, await joined);

        void ReadAfterDispose()
        {
            using IBinder manager = server.GetContextObject();
            using ParcelWriter data = manager.CreateParcel();
            using ParcelReader reply = manager.Transact(MetaCodes.Interface, data);
            server.Dispose();
            Assert.False(spy.IsClosed);
            Assert.Equal("android.os.IServiceManager", reply.ReadString());
        }
    }

    /// <summary>The commands that an ioctl has yet to write, each with the offset of its end.</summary>
    private static (Command Code, ulong End)[] Commands(WriteReadBlock block)
    {
        List<(Command, ulong)> commands = [];
        for (ulong offset = block.WriteConsumed; offset < block.WriteSize;)
        {
            uint code = BitConverter.ToUInt32(EmbeddedArea.At(block.WriteBuffer + offset, 4));
            commands.Add(((Command)code, offset += 4 + (ulong)Protocol.PayloadSize(code)));
        }

        return [.. commands];
    }
}
