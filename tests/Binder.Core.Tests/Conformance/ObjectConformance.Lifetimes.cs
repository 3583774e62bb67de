using System.Collections.Concurrent;
using System.Runtime.CompilerServices;

namespace Binder.Tests;

public abstract partial class ObjectConformance
{
    [Fact]
    public void A_local_object_lives_exactly_as_long_as_another_process_holds_it()
    {
        IBinder held = null;
        IBinder remote = Connect(new Scripted((data, _) => held = data.ReadBinder())).Remote;
        WeakReference callback = WithTemporary(temporary => remote.Call(1, data => data.WriteBinder(temporary)));

        Assert.False(IsCollected(callback));
        Assert.Equal(2, held.CallInt(1, 1));
        held.Dispose();
        Eventually(() => IsCollected(callback));
    }

    [Fact]
    public void A_reference_that_is_never_disposed_is_released_by_collection()
    {
        WeakReference made = null;
        IBinder remote = Connect(new Scripted((_, reply) =>
        {
            var temporary = new Scripted();
            made = new WeakReference(temporary);
            reply.WriteBinder(temporary);
        })).Remote;

        Assert.Equal(BinderStatus.Ok, ReceiveAndForget(remote));
        Eventually(() => IsCollected(made));

        [MethodImpl(MethodImplOptions.NoInlining)]
        static BinderStatus ReceiveAndForget(IBinder remote) => remote.Call(1, null, reply => reply.ReadBinder()).Ping();
    }

    [Fact]
    public void Each_holder_has_its_own_reference()
    {
        IBinder remote = Connect(new Scripted(Increment)).Remote;
        IBinder other = remote.Duplicate();
        other.Dispose();
        other.Dispose();

        Assert.Throws<ObjectDisposedException>(() => other.CallInt(1, 1));
        Assert.Throws<ObjectDisposedException>(() => remote.Call(1, data => data.WriteBinder(other)));
        Assert.Equal(2, remote.CallInt(1, 1));
    }

    [Fact]
    public async Task Disposing_a_reference_during_its_calls_never_reaches_another_object()
    {
        IBinder factory = Connect(new Scripted((data, reply) =>
        {
            int id = data.ReadInt32();
            reply.WriteBinder(new Scripted((_, answer) => answer.WriteInt32(id)));
        })).Remote;

        await Task.WhenAll(Enumerable.Range(0, 3).Select(worker => OnThread(() =>
        {
            for (int id = worker * 1000; id < (worker * 1000) + 50; id++)
            {
                IBinder made = factory.Call(1, data => data.WriteInt32(id), reply => reply.ReadBinder());
                var disposer = new Thread(made.Dispose);
                disposer.Start();
                Assert.Throws<ObjectDisposedException>(() =>
                {
                    while (made.CallInt(1, 0) == id)
                    {
                    }
                });
                disposer.Join();
            }
        })));
    }

    [Fact]
    public async Task Death_reaches_each_recipient_once_and_no_unlinked_one()
    {
        var warnings = new ConcurrentQueue<BinderWarning>();
        Link link = Connect(new Scripted(Nothing), client: new BinderEndpointOptions { OnWarning = warnings.Enqueue });
        int linked = 0, unlinked = 0, late = 0;
        link.Remote.LinkToDeath(() => throw new InvalidOperationException("A faulty recipient."));
        link.Remote.LinkToDeath(() => unlinked++).Dispose();
        using (IBinder other = link.Remote.Duplicate())
        {
            other.LinkToDeath(() => unlinked++);
        }

        link.Remote.LinkToDeath(() => Interlocked.Increment(ref linked));
        CancellationToken token = link.Remote.GetDeathToken();
        Task death = link.Remote.WaitForDeathAsync();
        Assert.False(token.IsCancellationRequested || death.IsCompleted);

        link.Server.Dispose();
        await death.WaitAsync(Patience);
        link.Remote.LinkToDeath(() => late++);
        Assert.Equal((1, 0, 1, true), (linked, unlinked, late, token.IsCancellationRequested));
        Assert.Contains(warnings, warning => warning.Kind == BinderWarningKind.CallbackFailed);
        Assert.Throws<DeadObjectException>(() => link.Remote.Call(1));
    }

    [Fact]
    public async Task Links_that_race_with_the_death_each_fire_once()
    {
        Link link = Connect(new Scripted(Nothing));
        int[] fired = new int[2000];
        Task dying = null;
        for (int i = 0; i < fired.Length; i++)
        {
            int index = i;
            dying ??= OnThread(link.Server.Dispose);
            link.Remote.LinkToDeath(() => Interlocked.Increment(ref fired[index]));
            Thread.Yield();
        }

        await dying;
        Eventually(() => !fired.Contains(0));
        Assert.All(fired, count => Assert.Equal(1, count));
    }

    [Fact]
    public async Task Disposing_the_endpoint_ends_its_calls_and_waits()
    {
        using var gate = new Gate();
        Link link = Connect(new Scripted((_, _) => gate.Pass()));
        Task death = link.Remote.WaitForDeathAsync();
        Task[] calls =
        [
            OnThread(() => link.Remote.Call(1)),
            OnThread(() => link.Remote.Call(1, null, Within(600_000))),
            link.Remote.CallIntAsync(1, 0).AsTask().WaitAsync(Patience),
        ];
        Eventually(() => gate.Arrived == calls.Length);

        link.Client.Dispose();
        foreach (Task call in calls)
        {
            await Assert.ThrowsAsync<DeadObjectException>(() => call);
        }

        await Assert.ThrowsAsync<ObjectDisposedException>(() => death.WaitAsync(Patience));
        Assert.Equal(BinderStatus.DeadObject, link.Remote.Ping());
    }

    [Fact]
    public async Task Stopping_finishes_the_call_in_flight_and_refuses_new_ones()
    {
        using var gate = new Gate();
        Link link = Connect(new Scripted((data, reply) => { gate.Pass(); Increment(data, reply); }), server: new BinderEndpointOptions { ShutdownTimeout = Patience });
        Task<int> call = OnThread(() => link.Remote.CallInt(1, 1));
        Eventually(() => gate.Arrived == 1);

        Task running = link.Server.RunAsync(new CancellationToken(canceled: true));
        Eventually(() => link.Remote.Ping() == BinderStatus.DeadObject);
        Assert.False(running.IsCompleted);
        gate.Dispose();
        await running.WaitAsync(Patience);
        link.Server.Dispose();
        Assert.Equal(2, await call);
    }
}
