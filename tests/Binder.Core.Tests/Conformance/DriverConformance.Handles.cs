using System.Collections.Concurrent;

namespace Binder.Tests;

public abstract partial class DriverConformance
{
    private static readonly Handler s_makeObject = (_, reply) => reply.WriteBinder(new Scripted(Increment));

    [Fact]
    public async Task A_reused_handle_is_a_new_object_and_the_old_reference_stays_dead()
    {
        Link link = Connect(new Scripted("test.IOld", Nothing));
        ProcessState client = link.Client.ProcessState;
        uint handle = client.GetHandle(link.Remote).Value;
        Assert.Equal("test.IOld", link.Remote.GetInterfaceDescriptor());
        link.Server.Dispose();
        await link.Remote.WaitForDeathAsync().WaitAsync(Patience);

        // While the dead reference is held, its number is not free.
        ProcessState server = _device.Open().ProcessState;
        IBinder meanwhile = Publish(new Scripted("test.IMeanwhile"), server, client);
        Assert.NotEqual(handle, client.GetHandle(meanwhile));
        Assert.Equal(BinderStatus.DeadObject, link.Remote.Ping());

        link.Remote.Dispose();
        IBinder successor = Publish(new Scripted("test.INew"), server, client);
        link.Remote.Dispose();
        Assert.Equal(handle, client.GetHandle(successor));
        Assert.Equal("test.INew", successor.GetInterfaceDescriptor());
        Assert.NotEqual(link.Remote, successor);
        Assert.Throws<ObjectDisposedException>(() => link.Remote.Ping());
    }

    [Fact]
    public void A_weak_reference_is_promoted_only_while_a_strong_one_exists()
    {
        Link link = Connect(new Scripted(s_makeObject));
        ProcessState client = link.Client.ProcessState;
        IBinder strong = link.Remote.Call(1, null, reply => reply.ReadBinder());
        uint handle = client.GetHandle(strong).Value;
        using (WeakBinder weak = client.GetWeakProxyForHandle(handle))
        {
            using (IBinder promoted = weak.Promote(), byHandle = client.GetStrongProxyForHandle(handle))
            {
                strong.Dispose();
                Assert.Equal(promoted, byHandle);
                Assert.Equal(2, promoted.CallInt(1, 1));
            }

            Assert.Null(weak.Promote());
            Assert.Null(client.GetStrongProxyForHandle(handle));
            client.GetWeakProxyForHandle(handle).Dispose();
        }

        Assert.Null(client.GetWeakProxyForHandle(handle));
        Assert.Null(client.GetStrongProxyForHandle(uint.MaxValue));
    }

    [Fact]
    public void A_reference_is_passed_on_to_a_third_process_but_not_to_another_endpoint()
    {
        Link first = Connect(new Scripted(Increment));
        var forwarder = new Scripted((data, reply) =>
        {
            using IBinder target = data.ReadBinder();
            reply.WriteInt32(target.CallInt(1, 1));
        });
        IBinder third = Publish(forwarder, _device.Open().ProcessState, first.Client.ProcessState);
        Assert.Equal(2, third.Call(1, data => data.WriteBinder(first.Remote), reply => reply.ReadInt32()));

        IBinder foreign = Connect(new Scripted()).Remote;
        Assert.Contains("another endpoint", Fails(BinderStatus.BadType, () => third.Call(1, data => data.WriteBinder(foreign))).Message);
    }

    [Fact]
    public void Objects_that_nobody_reads_are_released()
    {
        IBinder remote = Connect(new Scripted(s_makeObject)).Remote;
        WeakReference unread = WithTemporary(temporary => remote.Call(1, data =>
        {
            for (int i = 0; i < 100; i++)
            {
                data.WriteBinder(i == 50 ? temporary : new Scripted());
            }
        }));
        Eventually(() => IsCollected(unread));
    }

    [Fact]
    public void The_proxy_limit_warns_first_and_then_fails_the_call_alone()
    {
        var warnings = new ConcurrentQueue<BinderWarning>();
        IBinder remote = Connect(new Scripted(s_makeObject), client: new BinderEndpointOptions { MaxProxies = 10, OnWarning = warnings.Enqueue }).Remote;

        // The manager and the service are two already.
        List<IBinder> held = [.. Enumerable.Range(0, 5).Select(_ => Make())];
        Assert.Empty(warnings);
        held.AddRange([Make(), Make(), Make()]);
        Assert.Equal(BinderWarningKind.ManyProxies, Assert.Single(warnings).Kind);
        Assert.Contains("MaxProxies", Fails(BinderStatus.NoMemory, () => Make()).Message);

        held.ForEach(binder => binder.Dispose());
        Make().Dispose();

        IBinder Make() => remote.Call(1, null, reply => reply.ReadBinder());
    }

    [Fact]
    public void Short_lived_objects_and_threads_leave_the_tables_empty()
    {
        Link link = Connect(new Scripted(s_makeObject));
        uint highest = 0;
        for (int round = 0; round < 20; round++)
        {
            var thread = new Thread(() =>
            {
                for (int i = 0; i < 50; i++)
                {
                    using IBinder made = link.Remote.Call(1, data => data.WriteBinder(new Scripted()), reply => reply.ReadBinder());
                    made.LinkToDeath(() => { });
                    highest = Math.Max(highest, link.Client.ProcessState.GetHandle(made).Value);
                }
            });
            thread.Start();
            thread.Join();
        }

        Assert.Equal(2u, highest);
        Assert.Equal(1, link.Client.ProcessState.Notifications.Count);
    }

    [Fact]
    public void Threads_that_race_for_a_handles_first_and_last_count_keep_it_exact()
    {
        var shared = new Scripted(Increment);
        Link link = Connect(new Scripted((_, reply) => reply.WriteBinder(shared)));
        ProcessState client = link.Client.ProcessState;
        var handles = new ConcurrentBag<uint>();
        Parallel.For(0, 4, _ =>
        {
            for (int i = 0; i < 100; i++)
            {
                using IBinder held = link.Remote.Call(1, null, reply => reply.ReadBinder());
                handles.Add(client.GetHandle(held).Value);
                for (int copies = 0; copies < 200; copies++)
                {
                    held.Duplicate().Dispose();
                }

                Assert.Equal(BinderStatus.Ok, held.Ping());
            }
        });

        Assert.All(handles.Distinct(), handle => Assert.Null(client.GetWeakProxyForHandle(handle)));
    }

    [Fact]
    public void An_object_with_an_empty_descriptor_is_listed_pinged_and_called()
    {
        Link link = Connect(new Scripted("", Increment));
        using IBinder listed = link.Client.Services.Get(Assert.Single(link.Client.Services.List(), name => name != "manager"));
        Assert.Equal(("", BinderStatus.Ok, 2), (listed.GetInterfaceDescriptor(), listed.Ping(), listed.CallInt(1, 1)));
    }

    [Fact]
    public void A_named_context_object_comes_before_the_managers()
    {
        Link link = Connect(new Scripted());
        ProcessState client = link.Client.ProcessState;
        string name = link.Client.Services.List()[1];
        using (IBinder registered = client.GetContextObject(name))
        {
            Assert.Equal(link.Remote, registered);
        }

        var own = new Scripted();
        client.SetContextObject(own, name);
        Assert.Same(own, client.GetContextObject(name));
        Assert.Null(client.GetContextObject("nobody"));
    }
}
