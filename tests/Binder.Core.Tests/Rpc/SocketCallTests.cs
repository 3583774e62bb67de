using System.Collections.Concurrent;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

/// <summary>Counts and disturbs the system calls under a session.</summary>
public sealed class SocketCallTests : SocketTest
{
    [Theory]
    [InlineData(0)]
    [InlineData(4096)]
    public void A_call_is_one_write_and_one_read_on_each_side(int size)
    {
        (Spy client, Spy server) = (new(), new());
        IBinder echo = Connect(new WireEcho(), client, server);
        byte[] bytes = WireEcho.Pattern(size);

        // A server that has been idle for a while parks the connection, which costs a read that finds nothing.
        Eventually(() =>
        {
            WireEcho.Echo(echo, bytes);
            (client.Log, server.Log) = (new(), new());
            for (int i = 0; i < 10; i++)
            {
                WireEcho.Echo(echo, bytes);
            }

            Assert.Equal(string.Concat(Enumerable.Repeat("WR", 10)), string.Concat(client.Log));
            return string.Concat(server.Log) == string.Concat(Enumerable.Repeat("RW", 10));
        });
    }

    [Fact]
    public void A_deadline_costs_one_poll()
    {
        var client = new Spy();
        IBinder echo = Connect(new WireEcho(), client, new Spy());

        Eventually(() =>
        {
            client.Log = new();
            WireEcho.Add(echo, 1, 2, new CallOptions { Timeout = Patience });
            return string.Concat(client.Log) == "WPR";
        });
    }

    [Theory]
    [InlineData(1, 7)]
    [InlineData(2, 50)]
    [InlineData(3, 3000)]
    public void Short_and_interrupted_reads_and_writes_change_nothing(int seed, int most)
    {
        var service = new WireEcho();
        IBinder echo = Connect(service, new Unsteady(seed, most), new Unsteady(seed + 100, most));

        WireEcho.CheckAll(echo, descriptors: true);

        Eventually(() => service.Posted.Count == 2 && SessionOf(echo).Objects.Counts == (0, 1));
        Assert.Equal([7, 8], service.Posted);
        Assert.Empty(Warnings);
    }

    [Fact]
    public void A_message_that_the_system_refuses_fails_alone_and_leaks_nothing()
    {
        (Spy client, Spy server) = (new() { RefusesDescriptors = true }, new() { RefusesDescriptors = true });
        using SafeFileHandle file = WireEcho.FileOfSize(1);
        int posted = 0;
        Action<ParcelWriter> objects = parcel =>
        {
            parcel.WriteBinder(new Scripted());
            parcel.WriteFileDescriptor(file);
        };
        IBinder remote = Connect(new Scripted((_, _) => posted++, (_, reply) => objects(reply)), client, server);

        Assert.Equal(BinderStatus.NoMemory, remote.Try(1, objects));
        Assert.Equal(BinderStatus.NoMemory, remote.Try(1, objects, OneWay));
        Assert.Equal(BinderStatus.NoMemory, remote.Try(2));
        remote.Call(1, null, OneWay);

        Eventually(() => Volatile.Read(ref posted) == 1 && SessionOf(remote).Objects.Counts == (0, 1));
    }

    [Fact]
    public void Large_calls_and_calls_with_deadlines_allocate_nothing_on_either_side()
    {
        using var source = new CancellationTokenSource();
        var options = new CallOptions { Timeout = Patience, CancellationToken = source.Token };
        IBinder remote = Serve(new Scripted((data, reply) =>
        {
            reply.WriteInt32(Environment.CurrentManagedThreadId);
            reply.WriteInt64(GC.GetAllocatedBytesForCurrentThread());
            reply.WriteArray(data.BorrowArray<byte>());
        }));
        byte[][] payloads = [new byte[8], new byte[65536], new byte[500_000]];

        // Buffers settle in their pools over the first calls, so one quiet round is the proof.
        Eventually(() =>
        {
            (int, long) first = Call(0);
            long before = GC.GetAllocatedBytesForCurrentThread();
            for (int i = 0; i < 30; i++)
            {
                Call(i);
            }

            return Call(0) == first && GC.GetAllocatedBytesForCurrentThread() == before;
        });

        (int, long) Call(int i)
        {
            using ParcelWriter data = remote.CreateParcel();
            data.WriteArray(payloads[i % payloads.Length]);
            using ParcelReader reply = remote.Transact(1, data, options);
            return (reply.ReadInt32(), reply.ReadInt64());
        }
    }

    private IBinder Connect(LocalBinder root, SocketCalls client, SocketCalls server)
    {
        string address = "unix:" + NewPath();
        Own(SocketEndpoint.Listen(address, root, Options(), server));
        return Own(new BinderEndpoint(SocketEndpoint.Open(address, Options(), client))).GetRootObject();
    }

    private sealed class Spy : SocketCalls
    {
        public ConcurrentQueue<char> Log { get; set; } = new();

        public bool RefusesDescriptors { get; init; }

        public override int Send(int socket, ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors)
        {
            Log.Enqueue('W');
            return RefusesDescriptors && !descriptors.IsEmpty ? -PosixError.TooManyReferences : base.Send(socket, head, body, descriptors);
        }

        public override int Receive(int socket, Span<byte> buffer, bool wait, bool takeDescriptors, out SafeFileHandle[] descriptors)
        {
            int count = base.Receive(socket, buffer, wait, takeDescriptors, out descriptors);
            Log.Enqueue('R');
            return count;
        }

        public override int Wait(int socket, Readiness wanted, int wakeEvent, int milliseconds)
        {
            Log.Enqueue('P');
            return base.Wait(socket, wanted, wakeEvent, milliseconds);
        }
    }

    private sealed class Unsteady(int seed, int most) : SocketCalls
    {
        private readonly Random _random = new(seed);

        public override int Send(int socket, ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors)
        {
            int count = Next();
            return count < 0 ? count : base.Send(socket, head[..Math.Min(count, head.Length)], body[..Math.Clamp(count - head.Length, 0, body.Length)], descriptors);
        }

        public override int Receive(int socket, Span<byte> buffer, bool wait, bool takeDescriptors, out SafeFileHandle[] descriptors)
        {
            descriptors = null;
            int count = Next();
            return count < 0 ? count : base.Receive(socket, buffer[..Math.Min(count, buffer.Length)], wait, takeDescriptors, out descriptors);
        }

        public override int Wait(int socket, Readiness wanted, int wakeEvent, int milliseconds) =>
            Next() < 0 ? -PosixError.Interrupted : base.Wait(socket, wanted, wakeEvent, milliseconds);

        /// <summary>How many bytes to move, or an error.</summary>
        private int Next()
        {
            lock (_random)
            {
                return _random.Next(8) switch { 0 => -PosixError.Interrupted, 1 => -PosixError.TryAgain, _ => _random.Next(most) + 1 };
            }
        }
    }
}
