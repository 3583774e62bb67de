namespace Binder;

/// <summary>Something that this process wants the manager to know, for as long as it lasts and whichever manager is running.</summary>
internal abstract class ManagerInterest
{
    /// <summary>Brings the manager up to date, on the keeper's thread. Returns in how many milliseconds to do so again, or -1.</summary>
    public abstract int Reconcile(ManagerConnection manager, CallDeadline deadline);

    /// <summary>The manager refused. Returns in how many milliseconds to try again, or -1.</summary>
    public abstract int Refused(ManagerConnection manager, BinderException exception);

    /// <summary>Tells the manager that the interest has ended, on the keeper's thread.</summary>
    public virtual void Withdraw(ManagerConnection manager, CallDeadline deadline)
    {
    }
}

/// <summary>Keeps registrations and subscriptions in force across restarts of the manager. Its thread runs only while something is out of date.</summary>
internal sealed class ManagerKeeper
{
    private const int ReconnectMilliseconds = 100;

    private readonly BinderRuntime _runtime;
    private readonly ManagerLink _link;
    private readonly HashSet<ManagerInterest> _interests = [];
    private readonly List<ManagerInterest> _withdrawn = [];
    private bool _isRunning;
    private bool _isStale;

    public ManagerKeeper(BinderRuntime runtime, ManagerLink link)
    {
        (_runtime, _link) = (runtime, link);
        link.Lost += Wake;
        runtime.Stopping.UnsafeRegister(static keeper => ((ManagerKeeper)keeper!).Wake(), this);
    }

    public void Add(ManagerInterest interest, bool wake = true)
    {
        lock (_interests)
        {
            _interests.Add(interest);
        }

        if (wake)
        {
            Wake();
        }
    }

    public void Remove(ManagerInterest interest)
    {
        lock (_interests)
        {
            if (_interests.Remove(interest))
            {
                _withdrawn.Add(interest);
            }
        }

        Wake();
    }

    public void Wake()
    {
        lock (_interests)
        {
            _isStale = true;
            Monitor.Pulse(_interests);
            if (!_isRunning && _interests.Count + _withdrawn.Count != 0 && !_runtime.Stopping.IsCancellationRequested)
            {
                _runtime.StartThread("binder:services", Run);
                _isRunning = true;
            }
        }
    }

    private static int Sooner(int first, int second) => (int)Math.Min((uint)first, (uint)second);

    private void Run()
    {
        for (int pause = 0; ;)
        {
            ManagerInterest[] interests, withdrawn;
            lock (_interests)
            {
                if (!_isStale && pause > 0)
                {
                    Monitor.Wait(_interests, pause);
                }

                if ((!_isStale && pause < 0) || _runtime.Stopping.IsCancellationRequested)
                {
                    _isRunning = false;
                    return;
                }

                (interests, withdrawn, _isStale) = ([.. _interests], [.. _withdrawn], false);
                _withdrawn.Clear();
            }

            pause = Reconcile(interests, withdrawn);
        }
    }

    private int Reconcile(ManagerInterest[] interests, ManagerInterest[] withdrawn)
    {
        ManagerConnection? manager = null;
        try
        {
            manager = interests.Length == 0 ? _link.Current : _link.TryConnect(NewDeadline());
            if (manager is null)
            {
                return interests.Length == 0 ? -1 : ReconnectMilliseconds;
            }

            int pause = -1;
            foreach (ManagerInterest interest in withdrawn)
            {
                Reconcile(manager, interest, isWithdrawn: true);
            }

            foreach (ManagerInterest interest in interests)
            {
                pause = Sooner(pause, Reconcile(manager, interest, isWithdrawn: false));
            }

            return pause;
        }
        catch (Exception exception) when (exception is BinderException or ObjectDisposedException)
        {
            if (manager is not null && _link.IsLoss(manager, exception))
            {
                _link.Drop(manager);
            }

            return ReconnectMilliseconds;
        }
    }

    private int Reconcile(ManagerConnection manager, ManagerInterest interest, bool isWithdrawn)
    {
        try
        {
            if (!isWithdrawn)
            {
                return interest.Reconcile(manager, NewDeadline());
            }

            interest.Withdraw(manager, NewDeadline());
            return -1;
        }
        catch (BinderException exception) when (exception is not DeadObjectException)
        {
            return isWithdrawn ? -1 : exception is BinderTimeoutException ? ReconnectMilliseconds : interest.Refused(manager, exception);
        }
    }

    private CallDeadline NewDeadline() => new(_runtime.Options.LookupTimeout);
}
