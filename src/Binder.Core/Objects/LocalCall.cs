using System.Runtime.InteropServices;

namespace Binder;

/// <summary>An untyped call to an object of this process. It runs on the calling thread, under whatever caller that thread has.</summary>
internal static class LocalCall
{
    public static CallResult Make(LocalBinder target, uint code, ParcelBuffer request, scoped in CallOptions options, out ParcelReader reply)
    {
        reply = default;
        if (options.CancellationToken.IsCancellationRequested)
        {
            return new CallResult(BinderStatus.Canceled);
        }

        ParcelBuffer data = Copy(request);
        ParcelBuffer answer = ParcelBuffer.Rent(request.Format);
        BinderStatus status = Dispatcher.Run(null, target, code, options.OneWay, data.StartReading(data.Written), answer);
        data.Return();
        if (status != BinderStatus.Ok || options.OneWay)
        {
            answer.Return();
            reply = ParcelReader.Empty;
            return new CallResult(options.OneWay ? BinderStatus.Ok : status);
        }

        (answer.Interface, answer.Method) = (request.Interface, request.Method);
        reply = new ParcelWriter(answer).ToReader();
        return default;
    }

    /// <summary>The request stays its writer's, who may send it again.</summary>
    private static ParcelBuffer Copy(ParcelBuffer request)
    {
        ParcelBuffer copy = ParcelBuffer.Rent(request.Format);
        new ParcelWriter(copy).WriteRaw(request.Written);
        copy.IsSensitive = request.IsSensitive;
        foreach (ParcelObject entry in request.ObjectTable)
        {
            bool added = false;
            (entry.Value as SafeHandle)?.DangerousAddRef(ref added);
            (entry.Value as BinderProxy)?.RetainAgain();
            copy.AddObject(entry.Offset, entry.Size, entry.Value, ObjectHold.Written);
        }

        return copy;
    }
}
