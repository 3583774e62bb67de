namespace Binder;

// Lazy services: telling them whether they have clients, and letting them go when they have none.
internal sealed partial class ServiceRegistry
{
    private Timer? _clientCheck;

    public void WatchClients(CallerIdentity caller, string name, IBinder service, IBinder callback)
    {
        lock (_lock)
        {
            ServiceEntry entry = OwnedBy(caller, name, service);
            int queued = RequireRoomForNotices(caller);
            RegistryEntry watcher = NewCallback(caller, name, callback);
            entry.ClientCallbacks.Add(watcher);
            if (entry.HasClients)
            {
                _outbox.Enqueue(() => _notifier.ClientsChanged(watcher.Binder, entry.Binder, hasClients: true));
            }

            ForgetOnDeath(watcher, () =>
            {
                if (entry.ClientCallbacks.Remove(watcher))
                {
                    ReleaseCallback(watcher);
                }
            });
            ChargeNotices(watcher.Uid, queued);
            _clientCheck ??= StartClientCheck();
        }

        SendOutbox();
    }

    public void UnregisterUnused(CallerIdentity caller, string name, IBinder service)
    {
        lock (_lock)
        {
            ServiceEntry entry = OwnedBy(caller, name, service);

            // libbinder asks from inside the notice that it has no clients, and the driver counts that notice's mention of the service.
            if (entry.WasHandedOut || IsHeldByClients(entry, otherHolders: entry.HasClients ? 1 : 2))
            {
                throw new RemoteException(ExceptionCode.IllegalState, $"'{name}' has clients, so it stays registered.");
            }

            RemoveService(entry);
        }

        SendOutbox();
    }

    private ServiceEntry OwnedBy(CallerIdentity caller, string name, IBinder service)
    {
        if (!_services.TryGetValue(name, out ServiceEntry? entry) || !entry.Binder.Equals(service))
        {
            throw new RemoteException(ExceptionCode.IllegalArgument, $"That object is not what is registered as '{UntrustedText.Escape(name)}'.");
        }

        return entry.Uid == caller.Uid && entry.Pid == caller.Pid && !entry.IsOwn
            ? entry
            : throw new RemoteException(ExceptionCode.UnsupportedOperation, $"Only the process that registered '{name}' may do this.");
    }

    /// <summary>Where the count is unknown, the service stays.</summary>
    private bool IsHeldByClients(ServiceEntry entry, int otherHolders) => (_countHolders(entry.Binder) ?? int.MaxValue) > otherHolders;

    private void HandOut(ServiceEntry entry)
    {
        entry.WasHandedOut = true;
        SetHasClients(entry, true);
    }

    private void SetHasClients(ServiceEntry entry, bool hasClients)
    {
        if (entry.HasClients != hasClients)
        {
            entry.HasClients = hasClients;
            entry.ClientCallbacks.ForEach(watcher => _outbox.Enqueue(() => _notifier.ClientsChanged(watcher.Binder, entry.Binder, hasClients)));
        }
    }

    private Timer StartClientCheck()
    {
        using AsyncFlowControl noContext = ExecutionContext.SuppressFlow();
        var timer = new Timer(_ => CheckClients(), null, _options.ClientCheckInterval, _options.ClientCheckInterval);
        _runtime.Stopping.UnsafeRegister(static timer => ((Timer)timer!).Dispose(), timer);
        return timer;
    }

    private void CheckClients()
    {
        lock (_lock)
        {
            foreach (ServiceEntry entry in _services.Values.Where(entry => entry.ClientCallbacks.Count != 0))
            {
                SetHasClients(entry, entry.WasHandedOut || IsHeldByClients(entry, otherHolders: 1));
                entry.WasHandedOut = false;
            }
        }

        SendOutbox();
    }
}
