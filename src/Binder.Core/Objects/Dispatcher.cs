using System.Security;

namespace Binder;

/// <summary>Runs a handler, and turns whatever it throws into an answer.</summary>
internal static class Dispatcher
{
    private const int MaxMessageLength = 4096;

    /// <summary>Never throws. Both Parcels are the caller's again afterwards, and the reply is to be sent only with <see cref="BinderStatus.Ok"/>.</summary>
    public static BinderStatus Run(BinderRuntime? runtime, LocalBinder target, uint code, bool oneWay, ParcelReader data, ParcelBuffer reply)
    {
        ParcelBuffer request = data.Buffer;
        if (!target.AcceptsFileDescriptors && request.HoldsDescriptor())
        {
            return BinderStatus.FdsNotAllowed;
        }

        request.IsLent = reply.IsLent = true;
        reply.IsSensitive = request.IsSensitive;
        BinderStatus status;
        try
        {
            status = target.Handle(code, data, new ParcelWriter(reply));
        }
        catch (Exception exception)
        {
            status = Answer(runtime, target, code, oneWay, exception, reply);
        }

        request.IsLent = reply.IsLent = false;
        return status;
    }

    /// <summary>Replaces a reply that cannot be sent with the reason.</summary>
    public static void ReplaceWithError(ParcelBuffer reply, string message)
    {
        reply.Truncate();
        new ParcelWriter(reply).WriteStatus(new ReplyStatus(ExceptionCode.IllegalState, message));
    }

    private static BinderStatus Answer(BinderRuntime? runtime, LocalBinder target, uint code, bool oneWay, Exception exception, ParcelBuffer reply)
    {
        reply.Truncate();
        if (runtime is { Stopping.IsCancellationRequested: true } && exception is DeadObjectException or OperationCanceledException or ObjectDisposedException)
        {
            // Disposing the endpoint cut the handler short, so the caller should look for the service's successor.
            return BinderStatus.DeadObject;
        }

        try
        {
            string call = $"{target.InterfaceDescriptor}.{target.MethodNameOf(code) ?? $"#{code}"}";
            if (exception is ParcelException { InRequest: true } malformed)
            {
                runtime?.Warn(BinderWarningKind.BadRequest, $"A request for {call} was refused. {malformed.Message}");
                return malformed.Status;
            }

            if (oneWay || exception is not RemoteException)
            {
                runtime?.Warn(BinderWarningKind.HandlerFailed, $"{call} threw {exception.GetType().Name}.", exception);
            }

            ReplyStatus status = ToReplyStatus(exception);
            if (code > MetaCodes.LastUserCode)
            {
                // The replies of meta transactions have no place for an exception.
                return status.Code == ExceptionCode.Security ? BinderStatus.PermissionDenied : BinderStatus.UnknownError;
            }

            string message = status.Message[..Math.Min(status.Message.Length, MaxMessageLength)];
            new ParcelWriter(reply).WriteStatus(new ReplyStatus(status.Code, message, status.ServiceSpecificCode));
            return BinderStatus.Ok;
        }
        catch (Exception)
        {
            // The user's Message or GetMethodName threw as well.
            return BinderStatus.UnknownError;
        }
    }

    // A failed call that the handler made must not pass on its status: a dead object there would read as this object's death.
    private static ReplyStatus ToReplyStatus(Exception exception) => exception switch
    {
        RemoteException remote => remote.ToReplyStatus(),
        UnauthorizedAccessException or SecurityException => new(ExceptionCode.Security, exception.Message),
        ArgumentNullException or NullReferenceException => new(ExceptionCode.NullPointer, exception.Message),
        ArgumentException => new(ExceptionCode.IllegalArgument, exception.Message),
        NotSupportedException or NotImplementedException => new(ExceptionCode.UnsupportedOperation, exception.Message),
        InvalidOperationException => new(ExceptionCode.IllegalState, exception.Message),
        _ => new(ExceptionCode.IllegalState, $"{exception.GetType().Name}: {exception.Message}"),
    };
}
