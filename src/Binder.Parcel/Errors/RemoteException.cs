namespace Binder;

/// <summary>
/// The call arrived, and the service answered with an exception. A service throws this to choose exactly what its caller gets.
/// <see cref="BinderException.Status"/> is <see cref="BinderStatus.Ok"/>, as the transport did its job.
/// </summary>
public class RemoteException : BinderException
{
    /// <summary>Makes an exception for a service to throw.</summary>
    /// <param name="code">The kind of exception; not <see cref="ExceptionCode.None"/>.</param>
    /// <param name="message">The text that the caller gets.</param>
    public RemoteException(ExceptionCode code, string message)
        : this(code, message, message)
    {
        if (code >= ExceptionCode.None || (int)code <= StatusHeader.NotedAppOps)
        {
            throw new ArgumentOutOfRangeException(nameof(code), code, "Not the code of an exception.");
        }
    }

    private protected RemoteException(ExceptionCode code, string remoteMessage, string message)
        : base(BinderStatus.Ok, message) => (Code, RemoteMessage) = (code, remoteMessage);

    /// <summary>The kind of exception.</summary>
    public ExceptionCode Code { get; }

    /// <summary>The service's own text, unchanged and so untrusted. <see cref="Exception.Message"/> has it with control characters escaped.</summary>
    public string RemoteMessage { get; }

    internal ReplyStatus ToReplyStatus() => new(Code, RemoteMessage, (this as ServiceSpecificException)?.ErrorCode ?? 0);

    internal static RemoteException From(ReplyStatus status, string call)
    {
        string text = status.Message.Length == 0 ? "." : $": {UntrustedText.Escape(status.Message)}";
        return status.Code == ExceptionCode.ServiceSpecific
            ? new ServiceSpecificException(status.ServiceSpecificCode, status.Message, $"{call} failed with service-specific error {status.ServiceSpecificCode}{text}")
            : new RemoteException(status.Code, status.Message, $"{call} failed in the service with {status.Code}{text}");
    }
}

/// <summary>The service answered with an error code that its interface defines.</summary>
public sealed class ServiceSpecificException : RemoteException
{
    /// <summary>Makes an exception for a service to throw.</summary>
    /// <param name="errorCode">The code that the caller gets.</param>
    /// <param name="message">The text that the caller gets.</param>
    public ServiceSpecificException(int errorCode, string message = "")
        : this(errorCode, message, message)
    {
    }

    internal ServiceSpecificException(int errorCode, string remoteMessage, string message)
        : base(ExceptionCode.ServiceSpecific, remoteMessage, message) => ErrorCode = errorCode;

    /// <summary>The code that the interface defines.</summary>
    public int ErrorCode { get; }
}
