namespace Binder;

/// <summary>The policy and limits of a service manager. They are copied when it starts.</summary>
public sealed class ServiceManagerOptions
{
    /// <summary>Who may register a name. Null, the default, lets anyone take a free name, and only the same user replace a live one.</summary>
    /// <remarks>It runs under the manager's lock, so it should be quick and make no call.</remarks>
    public Func<ServiceAccess, bool>? CanAdd { get; set; }

    /// <summary>Who may find, list and watch a name. Null, the default, lets anyone. To others the name looks unregistered.</summary>
    /// <remarks>It runs under the manager's lock, so it should be quick and make no call.</remarks>
    public Func<ServiceAccess, bool>? CanFind { get; set; }

    /// <summary>The names that count as declared, each an interface and an instance: <c>android.hardware.light.ILights/default</c>.</summary>
    public ICollection<string> DeclaredServices { get; } = [];

    /// <summary>How many names one user may hold. Default 1,000.</summary>
    public int MaxNamesPerUser { get; set; } = 1000;

    /// <summary>How many callbacks, for names and for clients, one user may have registered. Default 4,000.</summary>
    public int MaxCallbacksPerUser { get; set; } = 4000;

    /// <summary>How often the clients of lazy services are counted. Default 5 s, as on Android.</summary>
    public TimeSpan ClientCheckInterval { get; set; } = TimeSpan.FromSeconds(5);

    internal ServiceManagerOptions Snapshot()
    {
        ArgumentOutOfRangeException.ThrowIfNegative(MaxNamesPerUser);
        ArgumentOutOfRangeException.ThrowIfNegative(MaxCallbacksPerUser);
        ArgumentOutOfRangeException.ThrowIfLessThan(ClientCheckInterval, TimeSpan.FromMilliseconds(1));
        CallDeadline.CheckTimeout(ClientCheckInterval, nameof(ClientCheckInterval));
        return (ServiceManagerOptions)MemberwiseClone();
    }
}

/// <summary>A user's request for a name, for a policy to judge.</summary>
public readonly struct ServiceAccess
{
    internal ServiceAccess(string name, uint uid, uint? ownerUid) => (Name, Uid, OwnerUid) = (name, uid, ownerUid);

    /// <summary>The name.</summary>
    public string Name { get; }

    /// <summary>The user who asks.</summary>
    public uint Uid { get; }

    /// <summary>The user whose live service has the name now; null when it is free.</summary>
    public uint? OwnerUid { get; }
}
