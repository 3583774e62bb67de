namespace Binder;

/// <summary>Sends a registry's notifications in some protocol. It is called in order, outside the lock, and must not wait for the receiver.</summary>
internal interface IRegistryNotifier
{
    void Registered(IBinder callback, string name, IBinder service);

    void ClientsChanged(IBinder callback, IBinder service, bool hasClients);
}

/// <summary>The result of a lookup. The receiver owns the reference.</summary>
internal readonly record struct FoundService(IBinder Binder, int Priority);

/// <summary>An object that the registry holds for a user: a service, or a callback. Releasing it also ends its death link.</summary>
internal class RegistryEntry(string name, IBinder binder, CallerIdentity owner)
{
    public string Name => name;

    public IBinder Binder => binder;

    public uint Uid => owner.Uid ?? uint.MaxValue;

    public int Pid => owner.Pid ?? 0;
}

internal sealed class ServiceEntry(string name, IBinder binder, CallerIdentity owner, int priority) : RegistryEntry(name, binder, owner)
{
    public int Priority => priority;

    /// <summary>The manager's own name, which counts against no limit.</summary>
    public bool IsOwn { get; init; }

    public List<RegistryEntry> ClientCallbacks { get; } = [];

    /// <summary>What the service was last told.</summary>
    public bool HasClients { get; set; }

    /// <summary>It was handed out since the last count, so a client may hold it though the driver does not show one yet.</summary>
    public bool WasHandedOut { get; set; }
}

/// <summary>How much of something each user holds.</summary>
internal sealed class UserQuota(int limit, string what)
{
    private readonly Dictionary<uint, int> _held = [];

    public void Require(uint uid)
    {
        if (_held.GetValueOrDefault(uid) >= limit)
        {
            throw new RemoteException(ExceptionCode.IllegalState, $"User {uid} has {limit} {what}, which is this manager's limit.");
        }
    }

    public void Change(uint uid, int change)
    {
        if ((_held[uid] = _held.GetValueOrDefault(uid) + change) == 0)
        {
            _held.Remove(uid);
        }
    }
}
