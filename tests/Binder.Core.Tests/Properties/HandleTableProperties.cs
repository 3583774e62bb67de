using CsCheck;
using static Binder.Tests.CountingDriver;

namespace Binder.Tests;

public sealed class HandleTableProperties
{
    /// <summary>Two share a stripe, and the last makes that stripe grow.</summary>
    private static readonly uint[] s_handles = [1, 2, 65, 1025];

    private static readonly Gen<(Step Step, int Choice)[]> s_program = Gen.Select(Gen.Enum<Step>(), Gen.Int[0, 11]).Array[0, 100];

    private enum Step
    {
        Receive,
        Duplicate,
        Dispose,
        DisposeAll,
        Weaken,
        Promote,
        DisposeWeak,
        Link,
        PutInParcel,
    }

    [Fact]
    public void The_driver_holds_exactly_what_the_holders_need() => Seeded.Sample(s_program, 300, program =>
    {
        using var rig = new Rig();
        var holder = new Holder(rig);
        HashSet<uint> watched = [];
        foreach ((Step step, int choice) in program)
        {
            if (holder.Take(step, choice, isAlone: true) is { } linked)
            {
                watched.Add(linked);
            }

            watched.RemoveWhere(handle => !holder.HasStrong(handle));
            Assert.Equal(
                s_handles.Select(handle => watched.Contains(handle) ? Held.Watched : holder.HasStrong(handle) ? Held.Strong : holder.HasWeak(handle) ? Held.Weak : Held.Nothing),
                s_handles.Select(handle => rig.Driver[handle]));
            Assert.Equal(s_handles.Count(handle => holder.HasStrong(handle) || holder.HasWeak(handle)), rig.Process.Runtime.LiveProxies);
        }

        holder.ReleaseAll();
        rig.AssertEmpty();
    });

    [Fact]
    public void Holders_on_several_threads_never_lose_or_leak_a_count() => Seeded.Sample(s_program.Array[3], 60, programs =>
    {
        using var rig = new Rig();
        RunTogether(programs, program =>
        {
            var holder = new Holder(rig);
            foreach ((Step step, int choice) in program)
            {
                holder.Take(step, choice, isAlone: false);
                Assert.All(s_handles, handle =>
                    Assert.InRange(rig.Driver[handle], holder.HasStrong(handle) ? Held.Strong : holder.HasWeak(handle) ? Held.Weak : Held.Nothing, Held.Watched));
            }

            holder.ReleaseAll();
        });
        rig.AssertEmpty();
    });

    [Fact]
    public void A_reference_that_threads_share_is_held_during_each_use_and_released_once() => Seeded.Sample(s_program.Array[3], 60, programs =>
    {
        using var rig = new Rig();
        KernelProxy[] shared = [.. s_handles.Select(rig.Receive)];
        RunTogether(programs, program =>
        {
            foreach ((Step step, int choice) in program)
            {
                ref KernelProxy slot = ref shared[choice % shared.Length];
                KernelProxy proxy = Volatile.Read(ref slot);
                try
                {
                    using ParcelWriter parcel = Parcel.Create();
                    parcel.WriteBinder(proxy);
                    (step switch
                    {
                        Step.Receive => Interlocked.Exchange(ref slot, rig.Receive(proxy.Handle.Number)),
                        Step.Duplicate => Interlocked.Exchange(ref slot, (KernelProxy)proxy.Duplicate()),
                        Step.Dispose => proxy,
                        _ => proxy.LinkToDeath(() => { }),
                    }).Dispose();
                    Assert.InRange(rig.Driver[proxy.Handle.Number], Held.Strong, Held.Watched);
                }
                catch (ObjectDisposedException) when (proxy.IsDisposed)
                {
                    Interlocked.Exchange(ref slot, rig.Receive(proxy.Handle.Number)).Dispose();
                }
            }
        });
        Array.ForEach(shared, proxy => proxy.Dispose());
        rig.AssertEmpty();
    });

    /// <summary>The programs above are too short for two threads to meet inside one change of a count.</summary>
    [Fact]
    public void Threads_that_race_on_one_count_leave_it_exact()
    {
        using var rig = new Rig();
        HandleTable table = rig.Process.Handles;
        KernelProxy held = rig.Receive(1);
        RunTogether([2_000_000, 2_000_000], turns =>
        {
            for (int i = 0; i < turns; i++)
            {
                Assert.True(table.TryAcquire(1, out HandleId id) && id == held.Handle);
                table.Release(id, strong: true);
            }
        });

        Assert.Equal(Held.Strong, rig.Driver[1]);
        held.Dispose();
        rig.AssertEmpty();
    }

    private static void RunTogether<T>(T[] programs, Action<T> run)
    {
        using var start = new Barrier(programs.Length);
        Task.WhenAll(programs.Select(program => OnThread(() =>
        {
            start.SignalAndWait();
            run(program);
        }))).GetAwaiter().GetResult();
    }

    private sealed class Rig : IDisposable
    {
        public Rig() => Process = new ProcessState(new BinderRuntime("model", null), Driver);

        public CountingDriver Driver { get; } = new();

        public ProcessState Process { get; }

        public KernelProxy Receive(uint handle) => Process.Handles.TryAcquire(handle, out HandleId id) ? new KernelProxy(Process, id) : null;

        public void AssertEmpty()
        {
            Assert.Empty(Driver.Violations);
            Assert.All(s_handles, handle => Assert.Equal(Held.Nothing, Driver[handle]));
            Assert.Equal((0, 0), (Process.Runtime.LiveProxies, Process.Notifications.Count));
        }

        public void Dispose() => Process.Dispose();
    }

    /// <summary>One thread's references, which are the model of what it needs the table to hold.</summary>
    private sealed class Holder(Rig rig)
    {
        private readonly List<KernelProxy> _strong = [];
        private readonly List<(WeakBinder Binder, uint Handle)> _weak = [];

        public bool HasStrong(uint handle) => _strong.Any(proxy => proxy.Handle.Number == handle);

        public bool HasWeak(uint handle) => _weak.Any(weak => weak.Handle == handle);

        /// <summary>Gives the handle if the step linked to its death.</summary>
        public uint? Take(Step step, int choice, bool isAlone)
        {
            uint handle = s_handles[choice % s_handles.Length];
            KernelProxy strong = _strong.Count == 0 ? null : _strong[choice % _strong.Count];
            (WeakBinder Binder, uint Handle) weak = _weak.Count == 0 ? default : _weak[choice % _weak.Count];
            switch (step)
            {
                case Step.Receive:
                    Keep(rig.Receive(handle));
                    break;
                case Step.Duplicate when strong is not null:
                    Keep(strong.Duplicate());
                    break;
                case Step.Dispose or Step.PutInParcel when strong is not null:
                    Drop(strong, throughParcel: step == Step.PutInParcel);
                    break;
                case Step.DisposeAll:
                    _strong.FindAll(proxy => proxy.Handle.Number == handle).ForEach(proxy => Drop(proxy));
                    break;
                case Step.Weaken:
                    WeakBinder made = rig.Process.GetWeakProxyForHandle(handle);
                    AssertGiven(made, HasStrong(handle) || HasWeak(handle), isAlone);
                    _weak.AddRange(made is null ? [] : [(made, handle)]);
                    break;
                case Step.Promote when weak.Binder is not null:
                    IBinder promoted = weak.Binder.Promote();
                    AssertGiven(promoted, HasStrong(weak.Handle), isAlone);
                    Keep(promoted);
                    break;
                case Step.DisposeWeak when weak.Binder is not null:
                    _weak.Remove(weak);
                    weak.Binder.Dispose();
                    weak.Binder.Dispose();
                    break;
                case Step.Link when strong is not null:
                    strong.LinkToDeath(() => { });
                    return strong.Handle.Number;
            }

            return null;
        }

        public void ReleaseAll()
        {
            _strong.ForEach(proxy => proxy.Dispose());
            _weak.ForEach(weak => weak.Binder.Dispose());
        }

        /// <summary>Another thread's holdings can make a request succeed, but never make one fail.</summary>
        private static void AssertGiven(object given, bool isDue, bool isAlone) => Assert.True(isDue ? given is not null : given is null || !isAlone);

        private void Keep(IBinder binder)
        {
            if (binder is KernelProxy proxy)
            {
                Assert.All(_strong, other => Assert.Equal(other.Handle.Number == proxy.Handle.Number, other.Equals(proxy)));
                _strong.Add(proxy);
            }
        }

        private void Drop(KernelProxy proxy, bool throughParcel = false)
        {
            _strong.RemoveAll(other => ReferenceEquals(other, proxy));
            using ParcelWriter parcel = Parcel.Create();
            parcel.WriteNullableBinder(throughParcel ? proxy : null);
            proxy.Dispose();
            proxy.Dispose();
            using ParcelReader reader = parcel.ToReader();
            Keep(reader.ReadNullableBinder());
        }
    }
}
