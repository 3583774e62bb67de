namespace Binder;

/// <summary>The kinds of exception that a service can send to its caller, as Java and libbinder number them.</summary>
public enum ExceptionCode
{
    /// <summary>Success.</summary>
    None = 0,

    /// <summary>The caller lacks a permission.</summary>
    Security = -1,

    /// <summary>The request held a malformed parcelable, or bytes left over.</summary>
    BadParcelable = -2,

    /// <summary>An argument is invalid.</summary>
    IllegalArgument = -3,

    /// <summary>An argument is null.</summary>
    NullPointer = -4,

    /// <summary>The service is in no state to do this.</summary>
    IllegalState = -5,

    /// <summary>A Java service used the network on its main thread.</summary>
    NetworkMainThread = -6,

    /// <summary>The service does not support the operation.</summary>
    UnsupportedOperation = -7,

    /// <summary>An error code that the interface defines.</summary>
    ServiceSpecific = -8,

    /// <summary>A Java exception that is itself parcelable.</summary>
    Parcelable = -9,
}
