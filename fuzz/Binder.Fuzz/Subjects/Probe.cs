using Binder.Fuzz.Rig;
using Binder.Fuzz.Targets;
using Microsoft.Win32.SafeHandles;

namespace Binder.Fuzz.Subjects;

/// <summary>A service with no token and a method for each thing that a transport must do, so that a fuzzer's effort goes to the transport.</summary>
internal sealed class Probe(Values values) : LocalBinder("probe")
{
    public const uint Echo = 1;

    private const int LargeReply = 120_000;

    /// <summary>Makes the call that <paramref name="choice"/> selects, and reads whatever comes back.</summary>
    public void Call(IBinder peer, int choice, CancellationToken cancellation = default)
    {
        using ParcelWriter data = peer.CreateParcel();
        using SafeFileHandle? file = (choice & 2) == 0 ? null : File.OpenHandle("/dev/null");
        data.WriteNullableParcelFileDescriptor(file);
        data.WriteNullableBinder(((choice >> 2) & 3) switch { 0 => null, 1 => this, 2 => peer, _ => new Probe(values) });
        if ((choice & 16) != 0)
        {
            data.MarkSensitive();
        }

        try
        {
            using ParcelReader reply = peer.Transact(Echo, data, new CallOptions { OneWay = (choice & 1) != 0, CancellationToken = cancellation });
            reply.EnsureSuccess();
            values.Own(reply.ReadNullableBinder());
            reply.ReadFileDescriptor().Dispose();
        }
        catch (Exception exception) when (exception is BinderException || (exception is OperationCanceledException && cancellation.IsCancellationRequested))
        {
            // The documented ways for a call to fail.
        }
    }

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        Finding.Unless(ParcelBuffer.IsAligned(data.BorrowBytes()), "A request is not aligned.");
        switch (code)
        {
            case Echo:
                reply.WriteRaw(data.BorrowBytes());
                break;
            case 2:
                CallBack(data);
                break;
            case 3:
                using (var binder = new OwnedBinder(data.ReadNullableBinder()))
                {
                    reply.WriteNullableBinder(binder.Binder);
                }

                break;
            case 4:
                using (SafeFileHandle file = data.ReadFileDescriptor())
                {
                    reply.WriteFileDescriptor(file);
                }

                break;
            case 5:
                IBinder watched = values.Own(data.ReadBinder());
                watched.LinkToDeath(watched.Release);
                break;
            case 6:
                reply.WriteBinder(new Probe(values) { AcceptsFileDescriptors = false });
                break;
            case 7:
                throw new ServiceSpecificException(data.ReadInt32());
            case 8:
                Checks.AllowAllocation(4 * LargeReply);
                reply.BorrowNewArray<byte>(LargeReply);
                break;
            case 9:
                values.Own(data.ReadBinder()).WatchFreezing(static _ => { });
                break;
            case 10:
                ParcelableTarget.Decode(ParcelableTarget.OpenedNode, data, values);
                break;
            default:
                return BinderStatus.UnknownTransaction;
        }

        return BinderStatus.Ok;
    }

    private void CallBack(ParcelReader data)
    {
        int choice = data.ReadInt32();
        using var peer = new OwnedBinder(data.ReadBinder());
        Call(peer.Binder, choice);
    }
}
