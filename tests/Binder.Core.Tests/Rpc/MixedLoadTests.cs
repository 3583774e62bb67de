using System.Collections.Concurrent;
using Binder.Rpc;

namespace Binder.Tests;

/// <summary>Every kind of call at once on one session, with deadlines that cut in anywhere.</summary>
public sealed class MixedLoadTests : SocketTest
{
    private const int Threads = 6;
    private const uint Add = 1, Bounce = 2, Post = 3, Make = 4, PostBack = 5;
    private static readonly int s_rounds = string.IsNullOrEmpty(Environment.GetEnvironmentVariable("BINDER_TEST_LONG")) ? 300 : 10_000;

    private readonly ConcurrentQueue<string> _faults = new();
    private readonly int[] _lastPosted = new int[Threads];

    [Theory]
    [InlineData("unix:", 15)]
    [InlineData("unix:", 1)]
    [InlineData("tcp:127.0.0.1:0", 3)]
    public async Task No_reply_is_wrong_no_call_is_out_of_order_and_no_count_is_lost(string address, int maxThreads)
    {
        BinderEndpoint server = Listen(NewObject(), options => options.MaxThreads = maxThreads, address == "unix:" ? address + NewPath() : address);
        IBinder remote = Connect(server);

        int[] posted = await Task.WhenAll(Enumerable.Range(0, Threads).Select(thread =>
            Task.Factory.StartNew(() => Run(remote, thread), TaskCreationOptions.LongRunning))).WaitAsync(Patience * 5);

        (RpcSession near, RpcSession far) = (SessionOf(remote), server.Sockets.Host.Sessions.Single());
        Eventually(() => _lastPosted.SequenceEqual(posted));
        Eventually(() => near.Objects.Counts == (0, 1) && far.Objects.Counts == (1, 0) && far.Host.Runtime.CallsInFlight == 0);
        Assert.Empty(_faults);
        Assert.Empty(Warnings);
    }

    private static CallOptions SomeDeadline() =>
        Random.Shared.Next(3) == 0 ? new CallOptions { Timeout = TimeSpan.FromMicroseconds(Random.Shared.Next(1500)) } : default;

    private int Run(IBinder remote, int thread)
    {
        int posted = 0;
        byte[] padding = new byte[300_000];
        for (int round = 0; round < s_rounds; round++)
        {
            int value = (round * Threads) + thread;
            switch (Random.Shared.Next(5))
            {
                case 0:
                    Expect(value + 1, remote, Add, data => { data.WriteInt32(value); data.WriteRaw(padding.AsSpan(0, 300_000 >> Random.Shared.Next(16))); });
                    break;
                case 1:
                    Expect(value, remote, Bounce, data => { data.WriteInt32(value); data.WriteInt32(3); data.WriteBinder(NewObject()); });
                    break;
                case 2:
                    posted += remote.Try(Post, data => { data.WriteInt32(thread); data.WriteInt32(posted + 1); }, OneWay) == BinderStatus.Ok ? 1 : 0;
                    break;
                case 3:
                    remote.Try(Make, options: SomeDeadline());
                    using (IBinder made = remote.Call(Make, null, reply => reply.ReadBinder()))
                    {
                        made.Try(PostBack, data => data.WriteBinder(made), OneWay);
                    }

                    break;
                default:
                    remote.Try(PostBack, data => data.WriteBinder(NewObject()), OneWay);
                    break;
            }
        }

        return posted;
    }

    private void Expect(int expected, IBinder target, uint code, Action<ParcelWriter> write, CallOptions? options = null)
    {
        using ParcelWriter data = target.CreateParcel();
        write(data);
        BinderStatus status = target.TryTransact(code, data, out ParcelReader reply, options ?? SomeDeadline());
        using (reply)
        {
            if (status == BinderStatus.Ok ? reply.ReadInt32() != expected : status != BinderStatus.TimedOut)
            {
                _faults.Enqueue($"Call {code} for {expected} went wrong ({status}).");
            }
        }
    }

    private Scripted NewObject() => new(
        Increment,
        (data, reply) =>
        {
            (int value, int depth) = (data.ReadInt32(), data.ReadInt32());
            using IBinder back = data.ReadBinder();
            Thread.Sleep(Random.Shared.Next(20) == 0 ? 2 : 0);
            if (depth > 0)
            {
                Expect(-value, back, Bounce, request => { request.WriteInt32(-value); request.WriteInt32(depth - 1); request.WriteBinder(NewObject()); });
            }

            reply.WriteInt32(value);
        },
        (data, _) =>
        {
            if (++_lastPosted[data.ReadInt32()] != data.ReadInt32())
            {
                _faults.Enqueue("A one-way call came out of order.");
            }
        },
        (_, reply) => reply.WriteBinder(NewObject()),
        (data, _) =>
        {
            using IBinder back = data.ReadBinder();
            back.Try(Add, request => request.WriteInt32(0), OneWay);
        });
}
