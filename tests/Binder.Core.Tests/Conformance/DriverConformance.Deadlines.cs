using System.Collections.Concurrent;

namespace Binder.Tests;

public abstract partial class DriverConformance
{
    /// <summary>BINDER_TEST_LONG=1 gives every round its 100 ms, which takes too long for each run.</summary>
    [Fact]
    public async Task A_thousand_time_outs_leak_nothing()
    {
        int deadline = Environment.GetEnvironmentVariable("BINDER_TEST_LONG") == "1" ? 100 : 10;
        var abandoned = new ConcurrentDictionary<int, TaskCompletionSource>();
        IBinder remote = Connect(new Scripted(
            (data, reply) =>
            {
                Round(data.ReadInt32()).Task.Wait();
                s_makeObject(data, reply);
            },
            Increment)).Remote;

        await Task.WhenAll(Enumerable.Range(0, 4).Select(worker => Task.Factory.StartNew(() =>
        {
            for (int round = worker; round < 1000; round += 4)
            {
                using ParcelWriter data = remote.CreateParcel();
                data.WriteInt32(round);
                data.WriteBinder(new Scripted());
                Assert.Equal(BinderStatus.TimedOut, remote.TryTransact(1, data, out _, Within(deadline)));
                Round(round).SetResult();
                Assert.Equal(round + 1, remote.CallInt(2, round));
            }
        }, TaskCreationOptions.LongRunning)));

        TaskCompletionSource Round(int round) => abandoned.GetOrAdd(round, _ => new TaskCompletionSource());
    }

    [Fact]
    public void A_callback_in_an_abandoned_call_lives_while_the_server_holds_it()
    {
        using var gate = new Gate();
        IBinder held = null;
        IBinder remote = Connect(new Scripted((data, _) => { held = data.ReadBinder(); gate.Pass(); })).Remote;
        WeakReference callback = WithTemporary(temporary =>
            Assert.Throws<BinderTimeoutException>(() => remote.Call(1, data => data.WriteBinder(temporary), Within(1000))));
        Eventually(() => gate.Arrived == 1);
        gate.Dispose();

        Assert.False(IsCollected(callback));
        Assert.Equal(2, held.CallInt(1, 1));
        held.Dispose();
        Eventually(() => IsCollected(callback));
    }

    [Fact]
    public void A_call_nested_in_a_handlers_timed_call_runs_on_the_handlers_thread()
    {
        IBinder remote = Connect(new Scripted((data, reply) =>
        {
            using IBinder bouncer = data.ReadBinder();
            var inner = new Scripted((_, answer) => answer.WriteInt32(Environment.CurrentManagedThreadId));
            reply.WriteBoolean(bouncer.Call(1, request => request.WriteBinder(inner), answer => answer.ReadInt32(), Within(60_000)) == Environment.CurrentManagedThreadId);
        })).Remote;
        var bouncer = new Scripted((data, reply) =>
        {
            using IBinder inner = data.ReadBinder();
            reply.WriteInt32(inner.CallInt(1, 0));
        });
        Assert.True(remote.Call(1, data => data.WriteBinder(bouncer), reply => reply.ReadBoolean()));
    }

    [Fact]
    public async Task An_event_loop_serves_on_one_thread_and_goes_on_after_a_time_out()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs epoll.");
        using var gate = new Gate();
        using var stop = new CancellationTokenSource();
        BinderEndpoint server = _device.Open(new BinderEndpointOptions { UseEventLoop = true });
        ProcessState client = _device.Open().ProcessState;
        IBinder stuck = Publish(new Scripted((_, _) => gate.Pass()), client, server.ProcessState);
        IBinder remote = Publish(new Scripted((_, reply) => reply.WriteInt32(Environment.CurrentManagedThreadId), (_, reply) => reply.WriteInt32((int)CallStuck())), server.ProcessState, client);
        var betweenTurns = new TaskCompletionSource<BinderStatus>(TaskCreationOptions.RunContinuationsAsynchronously);

        Task<int> loop = OnThread(() =>
        {
            BinderEventLoop events = server.EnterEventLoop();
            using var epoll = new Epoll(events.Descriptor);
            while (epoll.Wait(0))
            {
                events.HandleReady();
            }

            // Dropping a watched reference queues an answer for this very thread, which the driver does not wake it for.
            BinderStatus status = CallStuck();
            using (IBinder watched = server.Services.Get("manager"))
            {
                watched.LinkToDeath(() => { });
            }

            betweenTurns.SetResult(status);
            while (!stop.IsCancellationRequested)
            {
                if (epoll.Wait(20))
                {
                    events.HandleReady();
                }
            }

            return Environment.CurrentManagedThreadId;
        });

        Assert.Equal(BinderStatus.TimedOut, await betweenTurns.Task.WaitAsync(Patience));
        int first = remote.CallInt(1, 0, Within(60_000));
        Assert.Equal((int)BinderStatus.TimedOut, remote.CallInt(2, 0, Within(60_000)));
        int second = remote.CallInt(1, 0, Within(60_000));
        await stop.CancelAsync();
        Assert.Equal((await loop, await loop), (first, second));
        server.Dispose();

        BinderStatus CallStuck()
        {
            using ParcelWriter data = stuck.CreateParcel();
            return stuck.TryTransact(1, data, out _, Within(100));
        }
    }

    private sealed class Epoll : IDisposable
    {
        private readonly int _epoll = Libc.EpollCreate(Libc.CloseOnExec);

        public Epoll(int descriptor) => Assert.Equal(0, Libc.EpollControl(_epoll, 1, descriptor, [1, 0, 0, 0]));

        public bool Wait(int milliseconds) => Libc.Poll([new Libc.PollEntry(_epoll)], 1, milliseconds) == 1;

        public void Dispose() => Assert.Equal(0, Libc.Close(_epoll));
    }
}
