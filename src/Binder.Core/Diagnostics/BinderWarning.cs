namespace Binder;

/// <summary>A problem that has no caller to go to. See <see cref="BinderEndpointOptions.OnWarning"/>.</summary>
public sealed class BinderWarning
{
    internal BinderWarning(BinderWarningKind kind, string message, Exception? exception) => (Kind, Message, Exception) = (kind, message, exception);

    /// <summary>What happened.</summary>
    public BinderWarningKind Kind { get; }

    /// <summary>The cause and the remedy. Text from other processes has its control characters escaped.</summary>
    public string Message { get; }

    /// <summary>The exception behind it, if any.</summary>
    public Exception? Exception { get; }

    /// <inheritdoc/>
    public override string ToString() => Exception is null ? $"{Kind}: {Message}" : $"{Kind}: {Message} {Exception}";
}

/// <summary>The kinds of <see cref="BinderWarning"/>. Later releases may add more.</summary>
public enum BinderWarningKind
{
    /// <summary>A service threw something other than a <see cref="RemoteException"/>, or threw in a one-way call.</summary>
    HandlerFailed,

    /// <summary>A request was malformed, or for another interface. At most 20 a second are raised.</summary>
    BadRequest,

    /// <summary>A death recipient or another callback threw.</summary>
    CallbackFailed,

    /// <summary>Every serving thread was busy for over 100 ms.</summary>
    ThreadPoolStarved,

    /// <summary>The driver suspects this process of flooding another with one-way calls.</summary>
    OneWaySpam,

    /// <summary>A one-way call was queued for a frozen process, and runs only when that thaws.</summary>
    OneWayToFrozen,

    /// <summary>80% of <see cref="BinderEndpointOptions.MaxProxies"/> is in use.</summary>
    ManyProxies,

    /// <summary>The service manager died, or a name could not be registered with its successor.</summary>
    ManagerLost,

    /// <summary>The driver or a socket failed, or a peer broke the protocol.</summary>
    TransportFailed,
}
