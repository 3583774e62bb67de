using System.Collections.Concurrent;
using System.IO.Pipes;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

/// <summary>A service in one endpoint, and a reference to it in another.</summary>
public sealed record Link(IBinder Remote, BinderEndpoint Server, BinderEndpoint Client);

/// <summary>How objects behave on every transport.</summary>
public abstract partial class ObjectConformance
{
    protected virtual bool CarriesDescriptors => OperatingSystem.IsLinux();

    protected virtual bool KnowsCaller => true;

    /// <summary>The suite disposes the endpoints after the test.</summary>
    protected abstract Link Connect(LocalBinder service, BinderEndpointOptions server = null, BinderEndpointOptions client = null);

    [Theory]
    [InlineData(0)]
    [InlineData(5)]
    [InlineData(4096)]
    [InlineData(65536)]
    public void A_call_carries_its_bytes_both_ways(int size)
    {
        IBinder remote = Connect(new Scripted((data, reply) => reply.WriteArray(data.BorrowArray<byte>()))).Remote;
        byte[] bytes = new byte[size];
        new Random(size).NextBytes(bytes);
        Assert.Equal(bytes, remote.Call(1, data => data.WriteArray(bytes), reply => reply.ReadArray<byte>()));
    }

    [Fact]
    public async Task Calls_from_many_threads_each_get_their_own_reply()
    {
        IBinder remote = Connect(new Scripted(Increment)).Remote;
        await Task.WhenAll(Enumerable.Range(0, 8).Select(thread => OnThread(() =>
        {
            for (int i = thread * 1000; i < (thread * 1000) + 200; i++)
            {
                Assert.Equal(i + 1, remote.CallInt(1, i));
            }
        })));
    }

    [Fact]
    public void One_way_calls_run_one_at_a_time_in_order_and_do_not_wait()
    {
        using var gate = new Gate();
        var seen = new ConcurrentQueue<int>();
        int running = 0;
        IBinder remote = Connect(new Scripted((data, _) =>
        {
            bool isAlone = Interlocked.Increment(ref running) == 1;
            gate.Pass();
            seen.Enqueue(isAlone ? data.ReadInt32() : -1);
            Interlocked.Decrement(ref running);
        })).Remote;
        for (int i = 0; i < 100; i++)
        {
            remote.Call(1, data => data.WriteInt32(i), OneWay);
        }

        Assert.Empty(seen);
        gate.Dispose();
        Eventually(() => seen.Count == 100);
        Assert.Equal(Enumerable.Range(0, 100), seen);
    }

    [Fact]
    public void Nested_calls_run_on_the_waiting_thread()
    {
        var threads = new ConcurrentQueue<int>();
        IBinder remote = Connect(new Scripted(Bounce)).Remote;
        var local = new Scripted((data, reply) =>
        {
            threads.Enqueue(Environment.CurrentManagedThreadId);
            reply.WriteInt32(data.ReadInt32() is var left and > 0 ? Ask(left - 1, data.ReadBinder()) + 1 : 0);
        });

        Assert.Equal(4, Ask(4, local));
        Assert.Equal(Enumerable.Repeat(Environment.CurrentManagedThreadId, 5), threads);

        int Ask(int depth, IBinder callback) => remote.Call(1, data => { data.WriteInt32(depth); data.WriteBinder(callback); }, reply => reply.ReadInt32());

        static void Bounce(ParcelReader data, ParcelWriter reply)
        {
            int depth = data.ReadInt32();
            using IBinder callback = data.ReadBinder();
            reply.WriteInt32(callback.Call(1, request => { request.WriteInt32(depth); request.WriteBinder(callback); }, answer => answer.ReadInt32()));
        }
    }

    [Fact]
    public void Meta_transactions_are_answered()
    {
        IBinder remote = Connect(new Scripted(Nothing) { BinderExtension = new Scripted("test.IExtension") }).Remote;
        Assert.Equal(BinderStatus.Ok, remote.Ping());
        Assert.Equal(Scripted.Name, remote.GetInterfaceDescriptor());
        Assert.Equal(Environment.ProcessId, remote.GetDebugPid());
        using IBinder extension = remote.GetExtension();
        Assert.Equal("test.IExtension", extension.GetInterfaceDescriptor());
        Assert.Null(extension.GetExtension());
    }

    [Fact]
    public void Dump_writes_to_the_callers_descriptor_and_closes_it()
    {
        if (RefusesDescriptors())
        {
            return;
        }

        using var pipe = new AnonymousPipeServerStream(PipeDirection.In);
        Connect(new Dumping()).Remote.Dump(pipe.ClientSafePipeHandle, ["-a", "Zoë"]);
        pipe.DisposeLocalCopyOfClientHandle();
        Assert.Equal("-a|Zoë", new StreamReader(pipe).ReadToEnd());
    }

    [Fact]
    public void An_object_comes_home_as_itself_and_null_as_null()
    {
        IBinder remote = Connect(new Scripted((data, reply) =>
        {
            using IBinder received = data.ReadNullableBinder();
            reply.WriteNullableBinder(received);
        })).Remote;
        var local = new Scripted();
        Assert.Same(local, RoundTrip(local));
        Assert.Null(RoundTrip(null));
        using IBinder again = RoundTrip(remote);
        Assert.NotSame(remote, again);
        Assert.Equal(remote, again);
        Assert.Equal(remote.GetHashCode(), again.GetHashCode());

        IBinder RoundTrip(IBinder binder) => remote.Call(1, data => data.WriteNullableBinder(binder), reply => reply.ReadNullableBinder());
    }

    [Fact]
    public void A_descriptor_arrives_open_and_one_that_nobody_reads_is_closed()
    {
        if (RefusesDescriptors())
        {
            return;
        }

        IBinder remote = Connect(new Scripted((data, _) =>
        {
            using SafeFileHandle file = data.ReadParcelFileDescriptor();
            RandomAccess.Write(file, "hello"u8, 0);
        })).Remote;
        using var pipe = new AnonymousPipeServerStream(PipeDirection.In);
        using SafeFileHandle file = File.OpenHandle(Path.GetTempFileName(), FileMode.Open, FileAccess.ReadWrite, options: FileOptions.DeleteOnClose);
        remote.Call(1, data =>
        {
            data.WriteParcelFileDescriptor(file);
            data.WriteFileDescriptor(pipe.ClientSafePipeHandle);
            pipe.DisposeLocalCopyOfClientHandle();
        });

        Assert.Equal(5, RandomAccess.GetLength(file));
        Assert.Equal(-1, pipe.ReadByte());
    }

    [Fact]
    public void An_object_that_takes_no_descriptors_refuses_them()
    {
        if (RefusesDescriptors())
        {
            return;
        }

        IBinder remote = Connect(new Scripted(Nothing) { AcceptsFileDescriptors = false }).Remote;
        using SafeFileHandle file = File.OpenHandle("/dev/null");
        Assert.Contains("descriptors", Fails(BinderStatus.FdsNotAllowed, () => remote.Call(1, data => data.WriteFileDescriptor(file))).Message);
        Assert.Equal(BinderStatus.Ok, remote.Ping());
    }

    [Fact]
    public void The_caller_is_known_inside_the_call_only()
    {
        CallerIdentity? seen = null, cleared = null, restored = null;
        Connect(new Scripted((_, _) =>
        {
            seen = BinderCall.Caller;
            using (BinderCall.ClearCaller())
            {
                cleared = BinderCall.Caller;
            }

            restored = BinderCall.Caller;
        })).Remote.Call(1);

        Assert.Equal(KnowsCaller ? CallerIdentity.Self : default, seen);
        Assert.Equal(CallerIdentity.Self, cleared);
        Assert.Equal(seen, restored);
        Assert.Throws<InvalidOperationException>(() => BinderCall.Caller);
    }

    [Theory]
    [InlineData(typeof(ArgumentException), ExceptionCode.IllegalArgument)]
    [InlineData(typeof(UnauthorizedAccessException), ExceptionCode.Security)]
    [InlineData(typeof(NotSupportedException), ExceptionCode.UnsupportedOperation)]
    [InlineData(typeof(IOException), ExceptionCode.IllegalState)]
    [InlineData(typeof(DeadObjectException), ExceptionCode.IllegalState)]
    public void An_exception_replaces_the_reply_and_the_server_lives_on(Type thrown, ExceptionCode code)
    {
        var warnings = new ConcurrentQueue<BinderWarning>();
        IBinder remote = Connect(
            new Scripted((_, reply) =>
            {
                reply.WriteBinder(new Scripted());
                throw (Exception)Activator.CreateInstance(thrown, "boom\u001b[2J");
            }),
            server: new BinderEndpointOptions { OnWarning = warnings.Enqueue }).Remote;

        var exception = Assert.Throws<RemoteException>(() => remote.Call(1, null, reply => { reply.EnsureSuccess(); return 0; }));
        Assert.Equal(code, exception.Code);
        Assert.EndsWith("boom\u001b[2J", exception.RemoteMessage, StringComparison.Ordinal);
        Assert.EndsWith(@"boom\u001b[2J", exception.Message, StringComparison.Ordinal);
        Assert.IsType(thrown, Assert.Single(warnings).Exception);
        remote.Call(1, null, OneWay);
        Eventually(() => warnings.Count == 2);
        Assert.Equal(BinderStatus.Ok, remote.Ping());
    }

    [Fact]
    public void A_service_specific_error_names_the_call()
    {
        IBinder remote = Connect(new Scripted((_, _) => throw new ServiceSpecificException(42, "no paper"))).Remote;
        var exception = Assert.Throws<ServiceSpecificException>(() =>
        {
            using ParcelWriter data = remote.CreateRequest("test.IPrinter", "print");
            using ParcelReader reply = remote.Transact(1, data);
            reply.EnsureSuccess();
        });
        Assert.Equal(42, exception.ErrorCode);
        Assert.Equal("test.IPrinter.print failed with service-specific error 42: no paper", exception.Message);
    }

    [Fact]
    public void A_wrong_token_an_unknown_code_and_missing_arguments_each_have_their_error()
    {
        IBinder remote = Connect(new Scripted((data, _) => { data.EnforceInterface(Scripted.Name); data.ReadInt64(); })).Remote;
        Assert.Contains("test.IOther", Fails(BinderStatus.BadType, () => remote.Call(1, data => data.WriteInterfaceToken("test.IOther"))).Message);
        Assert.Contains("no method", Fails(BinderStatus.UnknownTransaction, () => remote.Call(2)).Message);
        Assert.Contains("arguments", Fails(BinderStatus.NotEnoughData, () => remote.Call(1, data => data.WriteInterfaceToken(Scripted.Name))).Message);
    }

    [Fact]
    public void A_handler_cannot_free_its_parcels()
    {
        IBinder remote = Connect(new Scripted((data, reply) =>
        {
            data.Dispose();
            reply.Dispose();
            Increment(data, reply);
        })).Remote;
        Assert.Equal(2, remote.CallInt(1, 1));
    }

    [Fact]
    public void Replies_stay_readable_while_later_calls_are_made()
    {
        IBinder remote = Connect(new Scripted(Increment)).Remote;
        using ParcelWriter data = remote.CreateParcel();
        data.WriteInt32(1);
        using ParcelReader first = remote.Transact(1, data);
        using ParcelReader sentAgain = remote.Transact(1, data);
        Assert.Equal(8, remote.CallInt(1, 7));
        Assert.Equal((2, 2), (first.ReadInt32(), sentAgain.ReadInt32()));
    }

    [Fact]
    public void Steady_calls_allocate_nothing_on_either_side()
    {
        var allocatedByThread = new ConcurrentDictionary<int, long[]>();
        long serverBytes = 0;
        int serverSamples = 0;
        IBinder remote = Connect(
            new Scripted(
                (data, reply) =>
                {
                    Sample();
                    data.EnforceInterface(Scripted.Name);
                    reply.WriteStatus(ReplyStatus.Ok);
                    reply.WriteInt32(data.ReadInt32() + data.ReadInt32());
                },
                (data, reply) =>
                {
                    Sample();
                    reply.WriteArray(data.BorrowArray<byte>());
                }),
            server: new BinderEndpointOptions { MaxThreads = 0 }).Remote;
        byte[] payload = new byte[4096];

        // Starting a helper thread or compiling a method allocates once, so one quiet round is the proof.
        Eventually(() =>
        {
            (serverBytes, serverSamples) = (0, 0);
            long before = GC.GetAllocatedBytesForCurrentThread();
            bool isRight = true;
            for (int i = 0; i < 500; i++)
            {
                isRight &= Add(i, 2) == i + 2 && Echo() == payload.Length;
            }

            long clientBytes = GC.GetAllocatedBytesForCurrentThread() - before;
            Assert.True(isRight);
            return (clientBytes, serverBytes, serverSamples) == (0, 0, 1000);
        });

        // What the serving thread has allocated since its last call, which covers the whole of its loop.
        void Sample()
        {
            if (allocatedByThread.TryGetValue(Environment.CurrentManagedThreadId, out long[] last))
            {
                serverBytes += GC.GetAllocatedBytesForCurrentThread() - last[0];
                serverSamples++;
            }

            (last ?? (allocatedByThread[Environment.CurrentManagedThreadId] = new long[1]))[0] = GC.GetAllocatedBytesForCurrentThread();
        }

        int Add(int a, int b)
        {
            using ParcelWriter data = remote.CreateRequest(Scripted.Name, "add");
            data.WriteInt32(a);
            data.WriteInt32(b);
            using ParcelReader reply = remote.Transact(1, data);
            reply.EnsureSuccess();
            return reply.ReadInt32();
        }

        int Echo()
        {
            using ParcelWriter data = remote.CreateParcel();
            data.WriteArray(payload);
            using ParcelReader reply = remote.Transact(2, data);
            return reply.BorrowArray<byte>().Length;
        }
    }

    /// <summary>A transport that carries no descriptors has to say so.</summary>
    private bool RefusesDescriptors()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Descriptors need Linux.");
        if (!CarriesDescriptors)
        {
            using SafeFileHandle file = File.OpenHandle("/dev/null");
            Fails(BinderStatus.FdsNotAllowed, () => Connect(new Scripted(Nothing)).Remote.Call(1, data => data.WriteFileDescriptor(file)));
        }

        return !CarriesDescriptors;
    }

    private sealed class Dumping() : LocalBinder("")
    {
        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply) => BinderStatus.UnknownTransaction;

        protected override void OnDump(TextWriter output, IReadOnlyList<string> arguments) => output.Write(string.Join('|', arguments));
    }
}
