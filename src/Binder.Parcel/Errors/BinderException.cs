namespace Binder;

/// <summary>A Binder operation failed. Every such failure is this type or derives from it.</summary>
/// <param name="status">What went wrong, as libbinder would report it.</param>
/// <param name="message">The cause and the remedy.</param>
/// <param name="innerException">The failure that led to this one.</param>
public class BinderException(BinderStatus status, string message, Exception? innerException = null) : Exception(message, innerException)
{
    /// <summary>What went wrong, as libbinder would report it.</summary>
    public BinderStatus Status { get; } = status;

    /// <summary>The member of the family that goes with <paramref name="status"/>.</summary>
    internal static BinderException For(BinderStatus status, string message) => status switch
    {
        BinderStatus.DeadObject => new DeadObjectException(message),
        BinderStatus.TimedOut => new BinderTimeoutException(message),
        BinderStatus.TooLarge => new TransactionTooLargeException(message),
        _ => new BinderException(status, message),
    };
}

/// <summary>The object's process or session is gone. The reference stays dead: look the service up again.</summary>
/// <param name="message">The cause and the remedy.</param>
public sealed class DeadObjectException(string message) : BinderException(BinderStatus.DeadObject, message);

/// <summary>A deadline passed. If it was a call's, the service may have run the call, or may yet.</summary>
/// <param name="message">The cause and the remedy.</param>
public sealed class BinderTimeoutException(string message) : BinderException(BinderStatus.TimedOut, message);

/// <summary>A request or a reply is larger than its receiver can take.</summary>
/// <param name="message">The cause and the remedy.</param>
public sealed class TransactionTooLargeException(string message) : BinderException(BinderStatus.TooLarge, message);

/// <summary>A Parcel is truncated or malformed.</summary>
/// <param name="status">The kind of fault.</param>
/// <param name="offset">Where the faulty value starts.</param>
/// <param name="message">The fault in words.</param>
public sealed class ParcelException(BinderStatus status, int offset, string message) : BinderException(status, message)
{
    /// <summary>Where the faulty value starts, in bytes from the start of the Parcel.</summary>
    public int Offset { get; } = offset;

    /// <summary>Lets a server tell a bad request from a bad reply to a call that its handler made.</summary>
    internal bool InRequest { get; init; }
}
