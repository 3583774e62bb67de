namespace Binder;

/// <summary>A handle number, and which of its uses over time is meant: the driver gives a number out again once it is released.</summary>
internal readonly record struct HandleId(uint Number, long Generation);

/// <summary>What this process holds of one handle (libbinder's <c>handle_entry</c>). The driver sees one strong and one weak count at most.</summary>
internal struct HandleEntry
{
    public int Strong;
    public int Weak;

    /// <summary>0 while the entry is free.</summary>
    public long Generation;
    public Notification? Death;
    public Notification? Freeze;
}

/// <summary>The counts on every remote object, striped so that threads seldom share a lock.</summary>
/// <remarks>
/// The first and last count of an entry go to the driver at once, under the stripe's lock. That orders them between threads, and puts
/// an acquire before the freeing of the buffer that brought the handle. No user code runs under a lock. A strong count that is neither
/// the first nor the last takes no lock: so every change to one is atomic, and only whether it is zero is settled by the lock.
/// Handle 0 is always locked, as its counts can be taken from their holders.
/// </remarks>
internal sealed class HandleTable(BinderRuntime runtime, DeviceConnection connection, Notifications notifications)
{
    private const int StripeCount = 64;

    private readonly Stripe?[] _stripes = new Stripe?[StripeCount];
    private readonly HandleEntries _entries = new();
    private long _managerGeneration;

    /// <summary>Takes a strong count on a handle that the driver vouches for: one in a buffer not yet freed, or 0. False at the proxy limit.</summary>
    public bool TryAcquire(uint handle, out HandleId id)
    {
        ref HandleEntry entry = ref _entries.GrowTo(handle);
        if (handle == 0 || !TryAdd(ref entry.Strong, +1, least: 1))
        {
            return TryAcquireLocked(handle, ref entry, out id);
        }

        id = new HandleId(handle, entry.Generation);
        return true;
    }

    /// <summary>Takes a strong count if there is one already: the driver cannot promote a weak one. Generation 0 means the current use.</summary>
    public bool AttemptIncStrong(ref HandleId id)
    {
        Stripe stripe = StripeOf(id.Number);
        using (stripe.Enter())
        {
            ref HandleEntry entry = ref _entries.Find(ref id);
            return TryAdd(ref entry.Strong, +1, least: 1);
        }
    }

    /// <summary>Takes a weak count if the entry is in use. Generation 0 means the current use.</summary>
    public bool AttemptIncWeak(ref HandleId id)
    {
        Stripe stripe = StripeOf(id.Number);
        using (stripe.Enter())
        {
            ref HandleEntry entry = ref _entries.Find(ref id);
            return entry.Generation != 0 && ++entry.Weak != 0;
        }
    }

    public void Release(HandleId id, bool strong)
    {
        if (!strong || id.Number == 0 || !TryAdd(ref _entries.Find(ref id).Strong, -1, least: 2))
        {
            ReleaseLocked(id, strong);
        }
    }

    /// <summary>Whether this is handle 0 of a manager that has died. The driver would send calls on it to the next manager.</summary>
    public bool IsRetired(HandleId id) => id.Number == 0 && id.Generation != Volatile.Read(ref _managerGeneration);

    /// <summary>Gives up handle 0 for all its holders, so that the next manager can have the number. Gives the watch to report the death on.</summary>
    public Watch? RetireManager(long generation)
    {
        var id = new HandleId(0, generation);
        Stripe stripe = StripeOf(0);
        using (stripe.Enter())
        {
            ref HandleEntry entry = ref _entries.Find(ref id);
            Watch? watch = entry.Death?.Watch;
            if (entry.Generation != 0)
            {
                bool hadStrong = entry.Strong != 0;
                (entry.Strong, entry.Weak) = (0, 0);
                ReleaseLast(0, ref entry, hadStrong);
            }

            return watch;
        }
    }

    /// <summary>The handle's watch, which lasts until its last strong count goes. The caller holds one. Null for a retired manager.</summary>
    public Watch? GetWatch(HandleId id, bool freeze)
    {
        Stripe stripe = StripeOf(id.Number);
        using (stripe.Enter())
        {
            ref HandleEntry entry = ref _entries.Find(ref id);
            return entry.Generation == 0 ? null : ((freeze ? ref entry.Freeze : ref entry.Death) ??= notifications.Request(id, freeze)).Watch;
        }
    }

    private static bool TryAdd(ref int count, int change, int least)
    {
        for (int seen; (seen = Volatile.Read(ref count)) >= least;)
        {
            if (Interlocked.CompareExchange(ref count, seen + change, seen) == seen)
            {
                return true;
            }
        }

        return false;
    }

    private Stripe StripeOf(uint handle) => LazyInitializer.EnsureInitialized(ref _stripes[handle % StripeCount], static () => new Stripe());

    private bool TryAcquireLocked(uint handle, ref HandleEntry entry, out HandleId id)
    {
        Stripe stripe = StripeOf(handle);
        using (stripe.Enter())
        {
            if (entry.Strong == 0 && !TryAcquireFirst(stripe, handle, ref entry))
            {
                id = default;
                return false;
            }

            Interlocked.Increment(ref entry.Strong);
            id = new HandleId(handle, entry.Generation);
        }

        runtime.WarnIfManyProxies();
        return true;
    }

    private void ReleaseLocked(HandleId id, bool strong)
    {
        using (StripeOf(id.Number).Enter())
        {
            ref HandleEntry entry = ref _entries.Find(ref id);
            if (entry.Generation != 0 && (strong ? Interlocked.Decrement(ref entry.Strong) : --entry.Weak + entry.Strong) == 0)
            {
                ReleaseLast(id.Number, ref entry, hadStrong: strong);
            }
        }
    }

    private bool TryAcquireFirst(Stripe stripe, uint handle, ref HandleEntry entry)
    {
        var commands = new CommandWriter(stackalloc byte[16]);
        if (entry.Generation == 0)
        {
            if (!runtime.TryAddProxy())
            {
                return false;
            }

            entry.Generation = ++stripe.LastGeneration;
            commands.Add(Command.IncRefs, handle);
            if (handle == 0)
            {
                Volatile.Write(ref _managerGeneration, entry.Generation);
            }
        }

        commands.Add(Command.Acquire, handle);
        connection.Send(commands.Written);
        return true;
    }

    private void ReleaseLast(uint handle, ref HandleEntry entry, bool hadStrong)
    {
        notifications.Clear(ref entry.Death);
        notifications.Clear(ref entry.Freeze);
        var commands = new CommandWriter(stackalloc byte[16]);
        if (hadStrong)
        {
            commands.Add(Command.Release, handle);
        }

        if (entry.Weak == 0)
        {
            commands.Add(Command.DecRefs, handle);
            entry = default;
            runtime.RemoveProxy();
            if (handle == 0)
            {
                Volatile.Write(ref _managerGeneration, 0);
            }
        }

        connection.Send(commands.Written);
    }

    /// <summary>The lock of every 64th handle.</summary>
    private sealed class Stripe
    {
        private readonly Lock _lock = new();

        public long LastGeneration { get; set; }

        public Lock.Scope Enter() => _lock.EnterScope();
    }
}
