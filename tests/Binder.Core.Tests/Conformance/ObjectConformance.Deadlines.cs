using System.Collections.Concurrent;

namespace Binder.Tests;

public abstract partial class ObjectConformance
{
    [Fact]
    public void A_stuck_call_times_out_and_the_next_one_works()
    {
        using var gate = new Gate();
        IBinder remote = Connect(new Scripted((data, reply) => { gate.Pass(); Increment(data, reply); }, Increment)).Remote;
        Assert.Throws<BinderTimeoutException>(() => remote.CallInt(1, 10, Within(100)));
        Assert.Equal(21, remote.CallInt(2, 20));

        // The late reply must not be taken for a later call's.
        gate.Dispose();
        Assert.Equal(31, remote.CallInt(2, 30, Within(60_000)));
        Assert.Equal(41, remote.CallInt(1, 40));
    }

    [Fact]
    public void Deadlines_come_from_the_call_then_the_reference_then_the_endpoint()
    {
        using var gate = new Gate();
        IBinder remote = Connect(
            new Scripted((_, _) => gate.Pass(), (_, _) => Thread.Sleep(300)),
            client: new BinderEndpointOptions { CallTimeout = TimeSpan.FromMilliseconds(50) }).Remote;
        using IBinder patient = remote.WithTimeout(Patience);

        Assert.Throws<BinderTimeoutException>(() => remote.Call(1));
        Assert.Throws<BinderTimeoutException>(() => patient.Call(1, null, Within(50)));
        patient.Call(2);
        remote.Call(2, null, new CallOptions { Timeout = Timeout.InfiniteTimeSpan });
    }

    [Fact]
    public async Task A_call_can_be_cancelled()
    {
        using var gate = new Gate();
        using var source = new CancellationTokenSource();
        IBinder remote = Connect(new Scripted((_, _) => gate.Pass(), Increment)).Remote;
        var options = new CallOptions { CancellationToken = source.Token };
        Task[] calls = [OnThread(() => remote.Call(1, null, options)), remote.CallIntAsync(1, 0, options).AsTask()];
        Eventually(() => gate.Arrived == 2);

        await source.CancelAsync();
        foreach (Task call in calls)
        {
            Assert.Equal(source.Token, (await Assert.ThrowsAnyAsync<OperationCanceledException>(() => call.WaitAsync(Patience))).CancellationToken);
        }

        Assert.Equal(2, await remote.CallIntAsync(2, 1));
    }

    [Fact]
    public async Task A_handler_can_time_out_its_own_call_and_still_reply()
    {
        using var gate = new Gate();
        var outcome = new TaskCompletionSource<BinderStatus>(TaskCreationOptions.RunContinuationsAsynchronously);
        IBinder remote = Connect(new Scripted((data, reply) =>
        {
            using IBinder stuck = data.ReadBinder();
            using ParcelWriter request = stuck.CreateParcel();
            outcome.SetResult(stuck.TryTransact(1, request, out _, Within(100)));
            reply.WriteInt32(7);
        })).Remote;

        Task<int> call = OnThread(() => remote.Call(1, data => data.WriteBinder(new Scripted((_, _) => gate.Pass())), reply => reply.ReadInt32()));
        Assert.Equal(BinderStatus.TimedOut, await outcome.Task.WaitAsync(Patience));
        gate.Dispose();
        Assert.Equal(7, await call);
    }

    [Fact]
    public async Task Ten_thousand_async_calls_finish_on_a_bounded_number_of_threads()
    {
        var threads = new ConcurrentDictionary<Thread, bool>();
        IBinder remote = Connect(new Scripted(Increment), client: new BinderEndpointOptions { MaxCallerThreads = 4 }).Remote;
        Task<int>[] calls = [.. Enumerable.Range(0, 10_000).Select(Start)];

        Assert.Equal(Enumerable.Range(1, 10_000), await Task.WhenAll(calls).WaitAsync(Patience * 3));
        Assert.InRange(threads.Count, 1, 4);
        Assert.DoesNotContain(true, threads.Values);

        Task<int> Start(int value)
        {
            using ParcelWriter data = remote.CreateParcel();
            data.WriteInt32(value);
            return remote.TransactAsync(1, data, reply =>
            {
                threads[Thread.CurrentThread] = Thread.CurrentThread.IsThreadPoolThread;
                return reply.ReadInt32();
            }).AsTask();
        }
    }

    [Fact]
    public async Task Queued_async_calls_time_out_are_cancelled_and_are_bounded()
    {
        using var gate = new Gate();
        using var source = new CancellationTokenSource();
        IBinder remote = Connect(
            new Scripted((data, reply) => { gate.Pass(); Increment(data, reply); }),
            client: new BinderEndpointOptions { MaxCallerThreads = 1, MaxQueuedCalls = 2 }).Remote;
        Task<int> running = remote.CallIntAsync(1, 1).AsTask();
        Eventually(() => gate.Arrived == 1);

        await Assert.ThrowsAsync<BinderTimeoutException>(() => remote.CallIntAsync(1, 0, Within(50)).AsTask().WaitAsync(Patience));
        Task<int> queued = remote.CallIntAsync(1, 2).AsTask();
        Task<int> cancelled = remote.CallIntAsync(1, 0, new CallOptions { CancellationToken = source.Token }).AsTask();
        Assert.Equal(BinderStatus.WouldBlock, (await Assert.ThrowsAsync<BinderException>(async () => await remote.CallIntAsync(1, 0))).Status);
        await source.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled.WaitAsync(Patience));

        gate.Dispose();
        Assert.Equal((2, 3, 2), (await running, await queued, gate.Arrived));
    }

    [Fact]
    public void Steady_async_calls_allocate_nothing()
    {
        using var source = new CancellationTokenSource();
        IBinder remote = Connect(new Scripted(Increment), client: new BinderEndpointOptions { MaxCallerThreads = 1 }).Remote;
        Eventually(() =>
        {
            long onCallerThread = Call();
            long before = GC.GetAllocatedBytesForCurrentThread();
            for (int i = 0; i < 200; i++)
            {
                Call();
            }

            return Call() == onCallerThread && GC.GetAllocatedBytesForCurrentThread() == before;
        });

        long Call()
        {
            using ParcelWriter data = remote.CreateParcel();
            data.WriteInt32(1);
            ValueTask<long> call = remote.TransactAsync(
                1, data, static _ => GC.GetAllocatedBytesForCurrentThread(), new CallOptions { CancellationToken = source.Token });
            while (!call.IsCompleted)
            {
                Thread.Yield();
            }

            return call.Result;
        }
    }

    [Fact]
    public async Task The_caller_follows_an_async_handler_until_the_call_ends()
    {
        var callEnded = new TaskCompletionSource();
        Task<bool> leftRunning = null;
        IBinder remote = Connect(new Scripted((_, reply) =>
        {
            using AsyncCallScope call = BinderCall.BeginAsync();
            reply.WriteBoolean(call.Wait(Handle()));
        })).Remote;

        Assert.True(remote.Call(1, null, reply => reply.ReadBoolean()));
        callEnded.SetResult();
        Assert.False(await leftRunning);

        async ValueTask<bool> Handle()
        {
            CallerIdentity before = BinderCall.Caller;
            await Task.Delay(1).ConfigureAwait(false);
            leftRunning = Task.Run(async () =>
            {
                await callEnded.Task;
                return BinderCall.TryGetCaller(out _);
            });
            return BinderCall.Caller == before;
        }
    }
}
