using System.Diagnostics.CodeAnalysis;

namespace Binder;

/// <summary>A service manager's state and rules, apart from any protocol. Refusals are <see cref="RemoteException"/>s, for the caller.</summary>
/// <remarks>It keeps references of its own to the objects that it is given. Notifications are queued under the lock and sent after it.</remarks>
[SuppressMessage("Design", "CA1001", Justification = "The timer is disposed when the endpoint stops.")]
internal sealed partial class ServiceRegistry
{
    /// <summary>One request can bring thousands of notices, and requests come on many threads while one sends.</summary>
    private const int MaxNoticesPerUser = 16_384;

    private readonly Lock _lock = new();
    private readonly SortedDictionary<string, ServiceEntry> _services = new(StringComparer.Ordinal);
    private readonly Dictionary<string, List<RegistryEntry>> _subscribers = [];
    private readonly Queue<Action> _outbox = new();
    private readonly BinderRuntime _runtime;
    private readonly ServiceManagerOptions _options;
    private readonly IRegistryNotifier _notifier;
    private readonly Func<IBinder, int?> _countHolders;
    private readonly string[] _declared;
    private readonly UserQuota _names;
    private readonly UserQuota _callbacks;
    private readonly UserQuota _notices = new(MaxNoticesPerUser, "notices waiting to be sent");
    private bool _isSending;

    /// <param name="runtime">The endpoint's.</param>
    /// <param name="options">The policy; null for the default.</param>
    /// <param name="notifier">Sends notifications.</param>
    /// <param name="countHolders">How many processes hold an object, this one included; null if unknown.</param>
    public ServiceRegistry(BinderRuntime runtime, ServiceManagerOptions? options, IRegistryNotifier notifier, Func<IBinder, int?> countHolders)
    {
        (_runtime, _notifier, _countHolders) = (runtime, notifier, countHolders);
        _options = (options ?? new ServiceManagerOptions()).Snapshot();
        _declared = [.. _options.DeclaredServices];
        _names = new UserQuota(_options.MaxNamesPerUser, "names registered");
        _callbacks = new UserQuota(_options.MaxCallbacksPerUser, "callbacks registered");
    }

    /// <summary>Android 9 and 10 check only a name's length.</summary>
    public bool AllowsAnyCharacter { get; init; }

    public void AddOwn(string name, LocalBinder manager, int priority) =>
        _services[name] = new ServiceEntry(name, manager, CallerIdentity.Self, priority) { IsOwn = true };

    public void Add(CallerIdentity caller, string name, IBinder service, int priority)
    {
        RequireValid(name);
        ServiceEntry entry;
        lock (_lock)
        {
            int queued = RequireRoomForNotices(caller);
            ServiceAccess access = AccessTo(name, caller);
            ServiceEntry? old = _services.GetValueOrDefault(name);
            if (old is { IsOwn: true } || !(_options.CanAdd?.Invoke(access) ?? (access.OwnerUid ?? access.Uid) == access.Uid))
            {
                throw new RemoteException(ExceptionCode.Security, old is null || _options.CanAdd is not null
                    ? $"The manager's policy does not let user {access.Uid} register '{name}'."
                    : $"'{name}' belongs to a live service of {(old.IsOwn ? "the manager" : $"user {old.Uid}")}. Stop that first, or choose another name.");
            }

            if (access.OwnerUid != access.Uid)
            {
                _names.Require(access.Uid);
            }

            RemoveService(old);
            _services[name] = entry = new ServiceEntry(name, service.Duplicate(), caller, priority);
            _names.Change(entry.Uid, +1);
            _subscribers.GetValueOrDefault(name)?.ForEach(subscriber => Announce(entry, subscriber));
            ForgetOnDeath(entry, () => RemoveService(entry));
            ChargeNotices(entry.Uid, queued);
        }

        SendOutbox();
    }

    public FoundService? Find(CallerIdentity caller, string name)
    {
        FoundService? found = null;
        lock (_lock)
        {
            if (_services.TryGetValue(name, out ServiceEntry? entry) && CanFind(name, caller))
            {
                HandOut(entry);
                found = new FoundService(entry.Binder.Duplicate(), entry.Priority);
            }
        }

        SendOutbox();
        return found;
    }

    /// <summary>In order of name. With <paramref name="priorities"/>, only services that share a bit with it.</summary>
    public ServiceInfo[] List(CallerIdentity caller, int? priorities)
    {
        lock (_lock)
        {
            return [.. _services.Values
                .Where(entry => (priorities is null || (entry.Priority & priorities) != 0) && CanFind(entry.Name, caller))
                .Select(entry => new ServiceInfo(entry.Name, entry.Pid))];
        }
    }

    public bool IsDeclared(CallerIdentity caller, string name)
    {
        lock (_lock)
        {
            return _declared.Contains(name) && CanFind(name, caller);
        }
    }

    public string[] GetDeclaredInstances(CallerIdentity caller, string descriptor)
    {
        lock (_lock)
        {
            return [.. _declared
                .Where(name => name.StartsWith(descriptor + "/", StringComparison.Ordinal) && CanFind(name, caller))
                .Select(name => name[(descriptor.Length + 1)..])];
        }
    }

    public void Subscribe(CallerIdentity caller, string name, IBinder callback)
    {
        RequireValid(name);
        lock (_lock)
        {
            if (!CanFind(name, caller))
            {
                throw new RemoteException(ExceptionCode.Security, $"The manager's policy does not let user {caller.Uid} find '{name}'.");
            }

            int queued = RequireRoomForNotices(caller);
            RegistryEntry subscriber = NewCallback(caller, name, callback);
            _subscribers.TryAdd(name, []);
            _subscribers[name].Add(subscriber);
            if (_services.TryGetValue(name, out ServiceEntry? entry))
            {
                Announce(entry, subscriber);
            }

            ForgetOnDeath(subscriber, () => RemoveSubscriber(subscriber));
            ChargeNotices(subscriber.Uid, queued);
        }

        SendOutbox();
    }

    public void Unsubscribe(string name, IBinder callback)
    {
        lock (_lock)
        {
            RemoveSubscriber(_subscribers.GetValueOrDefault(name)?.Find(subscriber => subscriber.Binder.Equals(callback))
                ?? throw new RemoteException(ExceptionCode.IllegalState, "That callback is not registered for this name."));
        }

        SendOutbox();
    }

    private void RequireValid(string name)
    {
        if (!ServiceNames.IsValid(name, AllowsAnyCharacter))
        {
            throw new RemoteException(ExceptionCode.IllegalArgument, ServiceNames.Explain(name));
        }
    }

    private ServiceAccess AccessTo(string name, CallerIdentity caller) => new(name, caller.Uid ?? uint.MaxValue, _services.GetValueOrDefault(name)?.Uid);

    private bool CanFind(string name, CallerIdentity caller) => _options.CanFind?.Invoke(AccessTo(name, caller)) ?? true;

    private RegistryEntry NewCallback(CallerIdentity caller, string name, IBinder callback)
    {
        _callbacks.Require(caller.Uid ?? uint.MaxValue);
        var entry = new RegistryEntry(name, callback.Duplicate(), caller);
        _callbacks.Change(entry.Uid, +1);
        return entry;
    }

    private void Announce(ServiceEntry entry, RegistryEntry subscriber)
    {
        try
        {
            // The policy may depend on the owner, who was not known when the subscriber came.
            if (CanFind(entry.Name, new CallerIdentity(subscriber.Pid, subscriber.Uid)))
            {
                HandOut(entry);
                _outbox.Enqueue(() => _notifier.Registered(subscriber.Binder, entry.Name, entry.Binder));
            }
        }
        catch (Exception exception)
        {
            // The request is half done, and may be another user's.
            _outbox.Enqueue(() => _runtime.Warn(BinderWarningKind.CallbackFailed, $"CanFind threw {exception.GetType().Name}, which counts as no.", exception));
        }
    }

    /// <summary>Gives the outbox's length, for <see cref="ChargeNotices"/>.</summary>
    private int RequireRoomForNotices(CallerIdentity caller)
    {
        _notices.Require(caller.Uid ?? uint.MaxValue);
        return _outbox.Count;
    }

    private void ChargeNotices(uint uid, int queuedBefore)
    {
        int count = _outbox.Count - queuedBefore;
        _notices.Change(uid, count);
        _outbox.Enqueue(() =>
        {
            lock (_lock)
            {
                _notices.Change(uid, -count);
            }
        });
    }

    private void RemoveService(ServiceEntry? entry)
    {
        if (entry is not null && _services.GetValueOrDefault(entry.Name) == entry)
        {
            _services.Remove(entry.Name);
            _names.Change(entry.Uid, -1);
            entry.ClientCallbacks.ForEach(ReleaseCallback);
            entry.ClientCallbacks.Clear();
            _outbox.Enqueue(entry.Binder.Release);
        }
    }

    private void RemoveSubscriber(RegistryEntry subscriber)
    {
        if (_subscribers.TryGetValue(subscriber.Name, out List<RegistryEntry>? list) && list.Remove(subscriber))
        {
            ReleaseCallback(subscriber);
            if (list.Count == 0)
            {
                _subscribers.Remove(subscriber.Name);
            }
        }
    }

    /// <summary>Through the outbox, so that it comes after any notification that still needs the reference.</summary>
    private void ReleaseCallback(RegistryEntry callback)
    {
        _callbacks.Change(callback.Uid, -1);
        _outbox.Enqueue(callback.Binder.Release);
    }

    /// <summary>Through the outbox, since the death may be reported at once.</summary>
    private void ForgetOnDeath(RegistryEntry entry, Action remove) => _outbox.Enqueue(() => entry.Binder.LinkToDeath(() =>
    {
        lock (_lock)
        {
            remove();
        }

        SendOutbox();
    }));

    /// <summary>One thread at a time sends, which keeps the order with no lock held.</summary>
    private void SendOutbox()
    {
        int count;
        lock (_lock)
        {
            count = _isSending ? 0 : _outbox.Count;
            _isSending |= count != 0;
        }

        if (count != 0)
        {
            Send(count);
        }
    }

    /// <summary>What is queued meanwhile is left to another thread, or a steady stream would keep this one's caller waiting for ever.</summary>
    private void Send(int count)
    {
        for (; count != 0; count--)
        {
            Action next;
            lock (_lock)
            {
                next = _outbox.Dequeue();
            }

            _runtime.RunCallback(static send => send(), next);
        }

        lock (_lock)
        {
            _isSending = _outbox.Count != 0 && ThreadPool.UnsafeQueueUserWorkItem(Send, _outbox.Count, preferLocal: false);
        }
    }
}
