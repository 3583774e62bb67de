using System.Collections.Concurrent;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

/// <summary>What is particular to sockets, between two well-behaved endpoints.</summary>
public sealed class SessionTests : SocketTest
{
    [Theory]
    [InlineData(2, 2, 2)]
    [InlineData(1, 2, 1)]
    [InlineData(2, 1, 1)]
    [InlineData(0, 2, 0)]
    [InlineData(2, 0, 0)]
    public void The_lower_version_is_used(int client, int server, int agreed)
    {
        IBinder echo = Connect(Listen(new WireEcho(), options => options.MaxRpcVersion = server), options => options.MaxRpcVersion = client);

        WireEcho.CheckAll(echo, descriptors: agreed > 0);

        Assert.Equal(agreed, SessionOf(echo).Version);
        Eventually(() => SessionOf(echo).Objects.Counts == (0, 1));
    }

    [Fact]
    public void Spinning_gives_the_same_answers() => WireEcho.CheckAll(Serve(new WireEcho(), options => options.SpinTime = TimeSpan.FromMicroseconds(50)), true);

    [Fact]
    public void A_connected_socket_carries_calls_nested_callbacks_and_descriptors()
    {
        (SafeFileHandle first, SafeFileHandle second) = Pair(Posix.Stream);
        BinderEndpoint server = Own(BinderEndpoint.ServeSocket(first, new WireEcho(), Options())), client = Own(BinderEndpoint.OpenSocket(second, Options()));

        WireEcho.CheckAll(client.GetRootObject(), descriptors: true);

        server.Dispose();
        Assert.Contains("connected socket has ended", Assert.Throws<DeadObjectException>(client.GetRootObject).Message);
    }

    [Fact]
    public void Tcp_has_no_caller_no_descriptors_and_no_manager()
    {
        CallerIdentity? caller = null;
        BinderEndpoint server = Listen(new Scripted((_, _) => caller = BinderCall.Caller), address: "tcp:127.0.0.1:0");
        IBinder remote = Connect(server);
        using SafeFileHandle file = WireEcho.FileOfSize(1);

        Assert.Equal(BinderStatus.Ok, remote.Try(1));
        Assert.Equal("pid unknown, uid unknown", caller.ToString());
        Assert.Equal(BinderStatus.FdsNotAllowed, remote.Try(1, data => data.WriteFileDescriptor(file)));
        Assert.Contains("needs a unix: address", Assert.Throws<BinderException>(() => server.Services).Message);
        Assert.Contains("needs a unix: address", Assert.Throws<BinderException>(() => BinderEndpoint.OpenAsManager("vsock:1:7")).Message);
    }

    [Fact]
    public void An_object_cannot_be_passed_on_to_a_third_process()
    {
        IBinder elsewhere = Serve(new WireEcho());
        IBinder remote = Serve(new Scripted((_, reply) =>
        {
            reply.WriteStatus(ReplyStatus.Ok);
            reply.WriteBinder(elsewhere);
        }));

        Assert.Contains("third process", Assert.Throws<BinderException>(() => remote.Call(1, data => data.WriteBinder(elsewhere))).Message);
        Assert.Contains("third process", remote.Call(1, null, reply => reply.ReadStatus()).Message);
    }

    [Theory]
    [InlineData(null, 1 << 20)]
    [InlineData(8192, 8192)]
    [InlineData(4 << 20, 4 << 20)]
    public void A_message_may_be_as_large_as_its_receiver_takes(int? setting, int limit)
    {
        var handler = new Scripted(Nothing, (data, reply) => reply.WriteRaw(new byte[data.ReadInt32()]));
        IBinder large = Connect(Listen(handler, options => options.MaxMessageSize = setting), options => options.MaxMessageSize = 16 << 20);
        IBinder small = Connect(Listen(handler, options => options.MaxMessageSize = 16 << 20), options => options.MaxMessageSize = setting);

        Assert.Contains($"up to {limit} bytes", Assert.Throws<TransactionTooLargeException>(() => large.Call(1, data => data.WriteRaw(new byte[limit - 36]))).Message);
        Assert.Equal(BinderStatus.Ok, large.Try(1, data => data.WriteRaw(new byte[limit - 40])));
        Assert.Equal(BinderStatus.TooLarge, small.Try(2, data => data.WriteInt32(limit - 16)));
        Assert.Equal(BinderStatus.Ok, small.Try(2, data => data.WriteInt32(limit - 20)));
    }

    [Fact]
    public void A_message_holds_253_descriptors_and_16384_objects()
    {
        using SafeFileHandle file = WireEcho.FileOfSize(1);
        IBinder remote = Serve(new Scripted(Nothing));
        var local = new WireEcho();

        Assert.Equal(BinderStatus.Ok, Send(253, data => data.WriteFileDescriptor(file)));
        Assert.Equal(BinderStatus.TooLarge, Send(254, data => data.WriteFileDescriptor(file)));
        Assert.Equal(BinderStatus.Ok, Send(16_384, data => data.WriteBinder(local)));
        Assert.Equal(BinderStatus.TooLarge, Send(16_385, data => data.WriteBinder(local)));
        Eventually(() => SessionOf(remote).Objects.Counts.Local == 0);

        BinderStatus Send(int count, Action<ParcelWriter> write) => remote.Try(1, data =>
        {
            for (int i = 0; i < count; i++)
            {
                write(data);
            }
        });
    }

    [Fact]
    public void A_session_holds_200000_objects_each_way()
    {
        List<IBinder> held = [];
        IBinder remote = Serve(new Scripted((data, _) => held.AddRange(data.ReadArray(reader => reader.ReadBinder()))));

        Assert.All(Enumerable.Range(0, 20), _ => Assert.Equal(BinderStatus.Ok, Send(10_000)));
        Assert.Equal(BinderStatus.NoMemory, Send(1));
        held.ForEach(binder => binder.Dispose());
        Eventually(() => SessionOf(remote).Objects.Counts.Local == 0);
        Assert.Equal(BinderStatus.Ok, Send(1));

        BinderStatus Send(int count) => remote.Try(1, data => data.WriteArray(new int[count], (list, _) => list.WriteBinder(new Scripted())));
    }

    [Fact]
    public void Calls_nest_256_deep_on_a_thread_and_then_fail_alone()
    {
        int deepest = 0;
        BinderStatus refusal = BinderStatus.Ok;
        Scripted client = null;
        IBinder remote = Serve(new Scripted((data, _) =>
        {
            deepest++;
            using IBinder back = data.ReadBinder();
            back.Try(1);
        }));
        client = new Scripted((_, _) => refusal = remote.Try(1, data => data.WriteBinder(client)) is not BinderStatus.Ok and var status ? status : refusal);

        var thread = new Thread(() => remote.Try(1, data => data.WriteBinder(client)), maxStackSize: 8 << 20);
        thread.Start();
        thread.Join();

        Assert.Equal((256, BinderStatus.NoMemory), (deepest, refusal));
        Assert.Equal(BinderStatus.Ok, remote.Ping());
    }

    [Fact]
    public void A_late_reply_is_dropped_with_its_objects_and_its_connection_is_used_again()
    {
        Gate gate = NewGate();
        BinderEndpoint server = Listen(new Scripted((_, reply) => { gate.Pass(); reply.WriteBinder(new Scripted()); }, Increment), options => options.MaxThreads = 0);
        IBinder remote = Connect(server);

        Eventually(() => remote.Try(1, options: Within(20)) == BinderStatus.TimedOut && gate.Arrived == 1);
        gate.Dispose();

        Assert.Equal(2, remote.CallInt(2, 1));
        Assert.Equal(1, SessionOf(remote).ConnectionCount);
        Eventually(() => server.Sockets!.Host.Sessions[0].Objects.Counts == (1, 0));
    }

    [Fact]
    public async Task A_nested_call_can_time_out_and_every_reply_still_reaches_its_own_caller()
    {
        Gate gate = NewGate();
        using var giveUp = new CancellationTokenSource();
        BinderEndpoint server = Listen(new Scripted(
            (data, reply) => reply.WriteInt32((int)data.ReadBinder().Try(1, options: new CallOptions { CancellationToken = giveUp.Token })),
            Increment));
        IBinder remote = Connect(server);
        int inner = 0;
        Task<int> outer = OnThread(() => remote.Call(1, data => data.WriteBinder(new Scripted((_, _) =>
        {
            gate.Pass();
            inner = remote.CallInt(2, 21);
        })), reply => reply.ReadInt32()));

        Eventually(() => gate.Arrived == 1);
        await giveUp.CancelAsync();
        Eventually(() => server.Sockets!.Host.Runtime.CallsInFlight == 0);
        gate.Dispose();

        Assert.Equal(((int)BinderStatus.Canceled, 22), (await outer.WaitAsync(Patience), inner));
        Assert.Equal(22, remote.CallInt(2, 21));
    }

    [Fact]
    public async Task A_server_can_make_several_callbacks_at_once()
    {
        Gate gate = NewGate();
        IBinder callback = HandOver(new Scripted((_, _) => gate.Pass()));

        Task<BinderStatus>[] calls = [.. Enumerable.Range(0, 5).Select(_ => OnThread(() => callback.Try(1)))];

        Eventually(() => gate.Arrived == 5);
        gate.Dispose();
        Assert.All(await Task.WhenAll(calls), status => Assert.Equal(BinderStatus.Ok, status));
    }

    [Fact]
    public void A_client_with_no_incoming_connection_cannot_be_called_back_later()
    {
        IBinder callback = HandOver(new WireEcho(), options => options.MaxIncomingConnections = 0);

        var error = Assert.Throws<BinderException>(() => WireEcho.Add(callback, 1, 2));

        Assert.Equal(BinderStatus.WouldBlock, error.Status);
        Assert.Contains("no incoming connection", error.Message);
    }

    [Fact]
    public void A_full_one_way_queue_fails_that_call_alone_and_loses_nothing()
    {
        Gate gate = NewGate();
        ConcurrentQueue<int> received = new();
        IBinder remote = Serve(new Scripted((data, _) => { gate.Pass(); received.Enqueue(data.ReadInt32()); }, Nothing));

        int sent = 0;
        BinderStatus status;
        while ((status = remote.Try(1, data => data.WriteInt32(sent), OneWay)) == BinderStatus.Ok || (status == BinderStatus.WouldBlock && sent < 4096))
        {
            sent += status == BinderStatus.Ok ? 1 : 0;
        }

        Assert.Equal(BinderStatus.WouldBlock, status);
        Assert.Equal(BinderStatus.Ok, remote.Try(2));
        gate.Dispose();
        Eventually(() => received.Count == sent);
        Assert.Equal(Enumerable.Range(0, sent), received);
    }

    [Fact]
    public void One_way_calls_run_though_their_sender_has_gone()
    {
        var echo = new WireEcho();
        BinderEndpoint server = Listen(echo);
        for (int round = 0; round < 50; round++)
        {
            using var client = BinderEndpoint.Open(server.Address, Options());
            using IBinder remote = client.GetRootObject();
            WireEcho.Post(remote, 1);
            WireEcho.Add(remote, 1, 2);
            WireEcho.Post(remote, 2);
        }

        Eventually(() => echo.Posted.Count == 100 && server.Sockets!.Host.Sessions.Length == 0);
    }

    [Fact]
    public void An_object_dropped_after_a_one_way_call_is_released_with_no_further_call()
    {
        BinderEndpoint server = Listen(new Scripted((_, reply) => reply.WriteBinder(new WireEcho())));

        using (IBinder child = Connect(server).Call(1, null, reply => reply.ReadBinder()))
        {
            WireEcho.Post(child, 1);
        }

        Eventually(() => server.Sockets!.Host.Sessions[0].Objects.Counts == (1, 0));
    }

    [Fact]
    public void The_root_is_found_again_after_the_server_restarts()
    {
        BinderEndpoint first = Listen(new WireEcho());
        BinderEndpoint client = Open(first.Address);
        using IBinder old = client.GetRootObject();

        first.Dispose();
        Listen(new WireEcho(), address: first.Address);

        WireEcho.CheckAll(client.GetRootObject(), descriptors: true);
        Assert.Equal(BinderStatus.DeadObject, old.Ping());
    }

    [Fact]
    public void A_thousand_idle_sessions_take_no_thread_each_and_all_answer()
    {
        BinderEndpoint server = Listen(new WireEcho());
        IBinder[] clients = [.. Enumerable.Range(0, 1000).Select(_ => Connect(server))];

        Assert.All(clients, client => Assert.Equal(3, WireEcho.Add(client, 1, 2)));

        // 16 in handlers, 16 lingering, and those that are free to wait.
        Assert.Equal(1000, server.Sockets!.Host.Sessions.Length);
        Assert.InRange(server.Sockets.Host.Pool.ThreadCount, 1, 50);
        Assert.All(clients, client => Assert.Equal(0, SessionOf(client).Host.Pool.ThreadCount));
        Assert.All(clients, client => Assert.Equal(7, WireEcho.Add(client, 3, 4)));
    }

    [Fact]
    public async Task Busy_sessions_take_turns_at_a_single_thread()
    {
        int running = 0;
        BinderEndpoint server = Listen(new Scripted((_, reply) =>
        {
            reply.WriteInt32(Interlocked.Increment(ref running));
            Thread.Yield();
            Interlocked.Decrement(ref running);
        }), options => options.MaxThreads = 0);
        int finished = 0;

        // Nobody stops until everybody has had 200 turns.
        int[] most = await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => Connect(server)).Select(client => OnThread(() =>
        {
            int seen = 0;
            for (int turn = 1; Volatile.Read(ref finished) < 6; turn++)
            {
                seen = Math.Max(seen, client.CallInt(1, 0));
                Interlocked.Add(ref finished, turn == 200 ? 1 : 0);
            }

            return seen;
        }))).WaitAsync(Patience);

        Assert.All(most, seen => Assert.Equal(1, seen));
    }

    /// <summary>The server's reference to an object of the client's.</summary>
    private IBinder HandOver(LocalBinder local, Action<BinderEndpointOptions>? client = null)
    {
        IBinder? kept = null;
        Connect(Listen(new Scripted((data, _) => kept = data.ReadBinder())), client).Try(1, data => data.WriteBinder(local));
        return Own(kept!);
    }
}
