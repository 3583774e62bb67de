namespace Binder;

/// <summary>What an AIDL reply starts with: success, or the exception that the service raised (libbinder's <c>binder::Status</c>).</summary>
/// <param name="code">The kind of exception.</param>
/// <param name="message">The service's own text.</param>
/// <param name="serviceSpecificCode">The service's own error code, with <see cref="ExceptionCode.ServiceSpecific"/>.</param>
public readonly struct ReplyStatus(ExceptionCode code, string? message = null, int serviceSpecificCode = 0)
{
    /// <summary>Success.</summary>
    public static ReplyStatus Ok => default;

    /// <summary>The kind of exception; <see cref="ExceptionCode.None"/> for success.</summary>
    public ExceptionCode Code => code;

    /// <summary>The service's own text, unchanged and so untrusted; empty when it sent none.</summary>
    public string Message => message ?? "";

    /// <summary>The service's own error code, with <see cref="ExceptionCode.ServiceSpecific"/>.</summary>
    public int ServiceSpecificCode => serviceSpecificCode;

    /// <summary>Whether the call succeeded.</summary>
    public bool IsOk => code == ExceptionCode.None;
}
