namespace Binder;

/// <summary>The outcome of a Binder operation, with the values of libbinder's <c>status_t</c>. A peer may send any other negative errno.</summary>
public enum BinderStatus
{
    /// <summary>Success.</summary>
    Ok = 0,

    /// <summary>The caller is not allowed to do this.</summary>
    PermissionDenied = -1,

    /// <summary>No such device, socket or service.</summary>
    NameNotFound = -2,

    /// <summary>A queue is full, or there is no connection to send the call on.</summary>
    WouldBlock = -11,

    /// <summary>Memory, or a table with a limit, ran out.</summary>
    NoMemory = -12,

    /// <summary>The name, address or role is taken.</summary>
    AlreadyExists = -17,

    /// <summary>The other side, or the device, is not set up.</summary>
    NoInit = -19,

    /// <summary>A length or value is impossible.</summary>
    BadValue = -22,

    /// <summary>The object's process or session is gone.</summary>
    DeadObject = -32,

    /// <summary>The object, driver or peer does not support the operation.</summary>
    InvalidOperation = -38,

    /// <summary>The Parcel ended before the value.</summary>
    NotEnoughData = -61,

    /// <summary>The object has no method with that code.</summary>
    UnknownTransaction = -74,

    /// <summary>An index is out of range.</summary>
    BadIndex = -75,

    /// <summary>The request or its reply is larger than its receiver can take. libbinder reports this as a failed transaction.</summary>
    TooLarge = -90,

    /// <summary>The deadline passed.</summary>
    TimedOut = -110,

    /// <summary>The caller cancelled the call.</summary>
    Canceled = -125,

    /// <summary>A failure with no better name.</summary>
    UnknownError = int.MinValue,

    /// <summary>The interface token or an object is not of the expected kind.</summary>
    BadType = int.MinValue + 1,

    /// <summary>The driver or transport could not deliver the call.</summary>
    FailedTransaction = int.MinValue + 2,

    /// <summary>The target or transport takes no file descriptors.</summary>
    FdsNotAllowed = int.MinValue + 7,

    /// <summary>A value that may not be null was null.</summary>
    UnexpectedNull = int.MinValue + 8,

    /// <summary>The target's process is frozen.</summary>
    FrozenObject = int.MinValue + 9,
}
