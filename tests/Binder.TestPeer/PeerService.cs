using System.Runtime.InteropServices;

namespace Binder.TestPeer;

public sealed partial class PeerService() : LocalBinder("test.IPeer")
{
    /// <summary>Prints "stuck" and never answers.</summary>
    public const uint Stick = 1;

    /// <summary>Replies with the caller's pid.</summary>
    public const uint CallerPid = 2;

    /// <summary>Takes a limit on file descriptors.</summary>
    public const uint LimitDescriptors = 3;

    /// <summary>Takes a file descriptor and closes it.</summary>
    public const uint TakeDescriptor = 4;

    /// <summary>Takes an object, calls it, and replies with the status of that call.</summary>
    public const uint CallBack = 5;

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        const int maxOpenFiles = 7;
        switch (code)
        {
            case Stick:
                Console.WriteLine("stuck");
                Thread.Sleep(Timeout.Infinite);
                break;
            case CallerPid:
                reply.WriteInt32(BinderCall.Caller.Pid ?? 0);
                break;
            case LimitDescriptors:
                reply.WriteInt32(SetLimit(maxOpenFiles, [data.ReadUInt64(), 1024]));
                break;
            case TakeDescriptor:
                data.ReadFileDescriptor().Dispose();
                break;
            case CallBack:
                using (IBinder target = data.ReadBinder())
                using (ParcelWriter empty = target.CreateParcel())
                {
                    reply.WriteInt32((int)target.TryTransact(1, empty, out ParcelReader answer));
                    answer.Dispose();
                }

                break;
            default:
                return BinderStatus.UnknownTransaction;
        }

        return BinderStatus.Ok;
    }

    [LibraryImport("libc", EntryPoint = "setrlimit")]
    private static partial int SetLimit(int resource, ReadOnlySpan<ulong> softAndHard);
}
