namespace Binder;

/// <summary>An interest in registrations of one name.</summary>
/// <param name="runtime">For warnings.</param>
/// <param name="name">The name.</param>
/// <param name="registered">Gets each registration, to own.</param>
/// <param name="refused">Set for a wait, which also asks for a lazy service to be started; gets the manager's refusal.</param>
/// <param name="polls">Whether no thread would be there to take a notification.</param>
internal sealed class NameWatch(BinderRuntime runtime, string name, Action<IBinder> registered, Action<BinderException>? refused, bool polls)
    : ManagerInterest
{
    private const int PollMilliseconds = 100;
    private const int LongestReminderMilliseconds = 60_000;

    private ManagerConnection? _subscribedTo;
    private Action<CallDeadline>? _unsubscribe;
    private IBinder? _lastPolled;
    private int _reminderInterval = 500;
    private long _nextReminder;
    private volatile bool _hasEnded;

    public void End() => _hasEnded = true;

    public override int Reconcile(ManagerConnection manager, CallDeadline deadline)
    {
        if (polls || !manager.HasNotifications)
        {
            Poll(manager, deadline);
            return PollMilliseconds;
        }

        if (_subscribedTo != manager)
        {
            _unsubscribe = manager.Subscribe(name, Deliver, deadline);
            (_subscribedTo, _nextReminder) = (manager, 0);
        }

        if (refused is null)
        {
            return -1;
        }

        // Android drops a request to start a lazy service that is just exiting, so a waiter asks again, ever more rarely.
        if (Environment.TickCount64 >= _nextReminder)
        {
            Deliver(manager.Find(name, start: true, deadline));
            _reminderInterval = Math.Min(_reminderInterval * 2, LongestReminderMilliseconds);
            _nextReminder = Environment.TickCount64 + _reminderInterval;
        }

        return (int)Math.Max(1, _nextReminder - Environment.TickCount64);
    }

    public override int Refused(ManagerConnection manager, BinderException exception)
    {
        if (refused is not null)
        {
            refused(exception);
        }
        else if (_subscribedTo != manager)
        {
            (_subscribedTo, _unsubscribe) = (manager, null);
            runtime.Warn(BinderWarningKind.ManagerLost, $"The service manager refused to watch '{name}'.", exception);
        }

        return -1;
    }

    public override void Withdraw(ManagerConnection manager, CallDeadline deadline)
    {
        _lastPolled?.Release();
        if (_subscribedTo == manager)
        {
            _unsubscribe?.Invoke(deadline);
        }
    }

    private void Poll(ManagerConnection manager, CallDeadline deadline)
    {
        IBinder? found = manager.Find(name, start: refused is not null, deadline);
        IBinder? previous = _lastPolled;
        _lastPolled = found;
        if (found is not null && !found.Equals(previous))
        {
            Deliver(found.Duplicate());
        }

        previous?.Release();
    }

    private void Deliver(IBinder? service)
    {
        if (service is not null)
        {
            runtime.RunCallback(_hasEnded ? BinderExtensions.Release : registered, service);
        }
    }
}
