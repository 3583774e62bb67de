using System.Collections.Concurrent;

namespace Binder;

// Joins a device to the service manager's protocol, so that neither Kernel/ nor Services/ needs to know the other.
public sealed partial class ProcessState
{
    private ConcurrentDictionary<string, IBinder>? _namedContextObjects;
    private ServiceManager? _services;

    /// <summary>The client of this device's service manager.</summary>
    public ServiceManager Services => LazyInitializer.EnsureInitialized(ref _services, () => new ServiceManager(Runtime, ConnectToManager, () => Pool.IsServing));

    /// <summary>Sets the object that <see cref="GetContextObject(string)"/> gives for a name, in this process only. The caller keeps its own reference.</summary>
    public void SetContextObject(IBinder binder, string name)
    {
        ArgumentNullException.ThrowIfNull(binder);
        ArgumentNullException.ThrowIfNull(name);

        // Another thread may be copying the reference that this replaces, so that one is left to collection.
        LazyInitializer.EnsureInitialized(ref _namedContextObjects, static () => new())[name] = binder.Duplicate();
    }

    /// <summary>The object that <see cref="SetContextObject"/> set under this name, else the manager's service, else null. The caller owns it.</summary>
    public IBinder? GetContextObject(string name)
    {
        if (_namedContextObjects?.GetValueOrDefault(name) is { } own)
        {
            return own.Duplicate();
        }

        using var manager = new OwnedBinder(GetContextObject());
        return manager.Binder is null ? null : Services.Check(name);
    }

    /// <summary>Makes this process the device's service manager, of the Android version in its options.</summary>
    internal void HostServiceManager(ServiceManagerOptions? options) => BecomeContextManager(new AndroidManagerStub(Runtime, options, Format, CountHolders));

    private AndroidManagerConnection? ConnectToManager(CallDeadline deadline)
    {
        if (GetContextObject(deadline) is not { } manager)
        {
            return null;
        }

        try
        {
            if (KnownVersion is null && manager.Proxy is not null)
            {
                Format = ManagerProbe.Detect(manager, Format.Partition, isPartitionFixed: Runtime.Options.Partition is not null, deadline);
            }

            return new AndroidManagerConnection(manager, Format);
        }
        catch
        {
            manager.Release();
            throw;
        }
    }
}
