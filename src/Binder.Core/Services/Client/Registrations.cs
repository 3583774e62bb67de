namespace Binder;

/// <summary>The names that this process has registered: it adds them again to a new manager, and withdraws lazy ones that nobody uses.</summary>
internal sealed class Registrations(BinderRuntime runtime, Action wakeKeeper) : ManagerInterest
{
    private const int RetryMilliseconds = 1000;

    private readonly Dictionary<string, Entry> _entries = [];
    private readonly List<TaskCompletionSource> _idleWaiters = [];

    /// <summary>Goes up as the keeper starts to reconcile, and again as it ends: odd while it may be adding what has since been replaced.</summary>
    private long _keeperSteps;

    /// <summary>On the thread that registers.</summary>
    public void Register(ManagerConnection manager, string name, IBinder service, ServiceOptions options, CallDeadline deadline)
    {
        var entry = new Entry(name, service.Duplicate(), options);
        long stepsBefore = Volatile.Read(ref _keeperSteps);
        try
        {
            Register(manager, entry, deadline);
        }
        catch
        {
            entry.Service.Release();
            throw;
        }

        // The keeper may be using the entry that this replaces, so its reference is left to collection.
        bool mayBeUndone;
        lock (_entries)
        {
            mayBeUndone = _entries.ContainsKey(name) && (stepsBefore | 1) <= _keeperSteps;
            entry.KnownTo = mayBeUndone ? null : entry.KnownTo;
            _entries[name] = entry;
        }

        if (mayBeUndone)
        {
            wakeKeeper();
        }
    }

    public async Task WaitUntilUnusedAsync(CancellationToken cancellation)
    {
        var waiter = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (_entries)
        {
            _idleWaiters.Add(_entries.Values.Any(entry => entry.Options.IsLazy)
                ? waiter
                : throw new InvalidOperationException("No lazy service is registered. Add one with ServiceOptions.IsLazy."));
        }

        try
        {
            wakeKeeper();
            await waiter.Task.WaitAsync(cancellation).ConfigureAwait(false);
        }
        finally
        {
            lock (_entries)
            {
                _idleWaiters.Remove(waiter);
            }
        }
    }

    public override int Reconcile(ManagerConnection manager, CallDeadline deadline)
    {
        Entry[] entries;
        bool isAwaited;
        lock (_entries)
        {
            (entries, isAwaited) = ([.. _entries.Values], _idleWaiters.Count != 0);
            if (!isAwaited && entries.All(entry => entry.KnownTo == manager))
            {
                return -1;
            }

            _keeperSteps++;
        }

        try
        {
            return Reconcile(manager, entries, isAwaited, deadline);
        }
        finally
        {
            lock (_entries)
            {
                _keeperSteps++;
            }
        }
    }

    public override int Refused(ManagerConnection manager, BinderException exception) => RetryMilliseconds;

    private int Reconcile(ManagerConnection manager, Entry[] entries, bool isAwaited, CallDeadline deadline)
    {
        bool isComplete = true;
        foreach (Entry entry in entries.Where(entry => entry.KnownTo != manager))
        {
            isComplete &= TryRegisterAgain(manager, entry, deadline);
        }

        Entry[] lazy = [.. entries.Where(entry => entry.Options.IsLazy)];
        if (isComplete && isAwaited && lazy.Any(entry => entry.HasClients == false) && !lazy.Any(entry => entry.HasClients == true))
        {
            isComplete = TryUnregisterAll(manager, lazy, deadline);
        }

        return isComplete ? -1 : RetryMilliseconds;
    }

    private void Register(ManagerConnection manager, Entry entry, CallDeadline deadline)
    {
        manager.Add(entry.Name, entry.Service, entry.Options, deadline);
        if (entry.Options.IsLazy)
        {
            manager.WatchClients(entry.Name, entry.Service, hasClients =>
            {
                entry.HasClients = hasClients;
                wakeKeeper();
            }, deadline);
        }

        entry.KnownTo = manager;
    }

    private bool TryRegisterAgain(ManagerConnection manager, Entry entry, CallDeadline deadline)
    {
        try
        {
            // A new manager reports only changes, so a service that was in use would otherwise never hear that it no longer is.
            entry.HasClients = entry.HasClients is null ? null : false;
            Register(manager, entry, deadline);
            return true;
        }
        catch (BinderException exception) when (exception is not DeadObjectException)
        {
            if (entry.RefusedBy != manager)
            {
                entry.RefusedBy = manager;
                runtime.Warn(BinderWarningKind.ManagerLost, $"'{entry.Name}' could not be registered with the new service manager. Still trying.", exception);
            }

            return false;
        }
    }

    /// <summary>All or none: the process will exit, so one service in use keeps them all registered.</summary>
    private bool TryUnregisterAll(ManagerConnection manager, Entry[] lazy, CallDeadline deadline)
    {
        foreach (Entry entry in lazy)
        {
            if (!manager.TryUnregister(entry.Name, entry.Service, deadline))
            {
                foreach (Entry removed in lazy.Where(other => other.KnownTo is null))
                {
                    Register(manager, removed, deadline);
                }

                return false;
            }

            entry.KnownTo = null;
        }

        lock (_entries)
        {
            Array.ForEach(lazy, entry => _entries.Remove(entry.Name));
            _idleWaiters.ForEach(waiter => waiter.TrySetResult());
        }

        return true;
    }

    private sealed class Entry(string name, IBinder service, ServiceOptions options)
    {
        public string Name => name;

        public IBinder Service => service;

        public ServiceOptions Options => options;

        public ManagerConnection? KnownTo { get; set; }

        public ManagerConnection? RefusedBy { get; set; }

        /// <summary>Null until the manager has reported.</summary>
        public bool? HasClients { get; set; }
    }
}
