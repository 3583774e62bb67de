namespace Binder;

/// <summary>How a service is registered.</summary>
public readonly struct ServiceOptions
{
    /// <summary>Android: let isolated processes find the service.</summary>
    public bool AllowIsolated { get; init; }

    /// <summary>Android: when <c>dumpsys</c> dumps the service.</summary>
    public DumpPriority DumpPriority { get; init; }

    /// <summary>Have the manager report whether the service has clients, for <see cref="ServiceManager.WaitUntilUnusedAsync"/>. From Android 11.</summary>
    public bool IsLazy { get; init; }
}

/// <summary>The sections of <c>dumpsys</c>.</summary>
public enum DumpPriority
{
    /// <summary>With the services that name no priority.</summary>
    Default = 0,

    /// <summary>First, and with a short time limit.</summary>
    Critical = 1,

    /// <summary>Second.</summary>
    High = 2,

    /// <summary>Third.</summary>
    Normal = 4,
}
