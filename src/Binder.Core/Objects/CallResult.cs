namespace Binder;

/// <summary>How a call ended.</summary>
/// <param name="Status">The status for the caller.</param>
/// <param name="Reason">What the transport knows beyond the status, with the remedy. A string that exists already, so that failing allocates nothing.</param>
internal readonly record struct CallResult(BinderStatus Status, string? Reason = null)
{
    public static CallResult EndpointDisposed => new(BinderStatus.DeadObject, "this side's endpoint was disposed");

    public bool IsOk => Status == BinderStatus.Ok;

    public Exception ToException(uint code, ParcelBuffer request, CancellationToken token)
    {
        string call = (request.Interface, request.Method) switch
        {
            ({ } descriptor, { } method) => $"{descriptor}.{method}",
            ({ } descriptor, null) => $"Call {code} to {descriptor}",
            _ => MetaCodes.NameOf(code) is { } name ? $"The {name} call" : $"Call {code}",
        };
        if (Status == BinderStatus.Canceled && token.IsCancellationRequested)
        {
            return new OperationCanceledException($"{call} was cancelled; the service may still run it.", token);
        }

        string size = Status is BinderStatus.TooLarge or BinderStatus.WouldBlock ? $" with a request of {request.Position} bytes" : "";
        return BinderException.For(Status, $"{call} failed{size} ({Status}): {Reason ?? Explain(Status)}.");
    }

    private static string Explain(BinderStatus status) => status switch
    {
        BinderStatus.DeadObject => "the object's process is gone or shutting down. Look the service up again",
        BinderStatus.TimedOut => "no reply came before the deadline. The service may still run the call",
        BinderStatus.UnknownTransaction => "the object has no method with this code. It may implement an older version of the interface",
        BinderStatus.BadType => "the object refused the interface token or an object in the request. It implements another interface " +
            "('binderctl list' and GetInterfaceDescriptor say which), or is of another partition or Android version",
        BinderStatus.NotEnoughData or BinderStatus.BadValue or BinderStatus.UnexpectedNull =>
            "the object could not read the arguments. Check that both sides use the same AIDL",
        BinderStatus.NoMemory => "the object's process is at a limit: calls nest too deep, or it holds too many remote objects",
        BinderStatus.FdsNotAllowed => "the object takes no file descriptors",
        BinderStatus.PermissionDenied => "the object does not allow this caller to make the call",
        _ => "the object answered with this status",
    };
}
