using Bench;
using Binder;

namespace EchoSample;

/// <summary>IEcho.echo written by hand on the Parcel API, reading in place on both sides, so that it allocates nothing.</summary>
internal sealed class BorrowingEcho() : LocalBinder(IEcho.Descriptor)
{
    private const uint EchoCode = 2;

    public static bool Call(IBinder service, ReadOnlySpan<byte> data)
    {
        using ParcelWriter request = service.CreateRequest(IEcho.Descriptor, "echo");
        request.WriteArray(data);
        using ParcelReader reply = service.Transact(EchoCode, request);
        reply.EnsureSuccess();
        return reply.BorrowArray<byte>().SequenceEqual(data);
    }

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        if (code != EchoCode)
        {
            return BinderStatus.UnknownTransaction;
        }

        data.EnforceInterface(IEcho.Descriptor);
        reply.WriteStatus(ReplyStatus.Ok);
        reply.WriteArray(data.BorrowArray<byte>());
        return BinderStatus.Ok;
    }
}
