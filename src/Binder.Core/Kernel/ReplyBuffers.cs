using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>Gives the buffers of replies back to the driver. A small one waits for the next call, which saves that call an ioctl.</summary>
/// <remarks>At most one buffer waits, it holds no object, and it belongs to the process: any thread may send it, or the housekeeper will.</remarks>
internal sealed class ReplyBuffers(DeviceConnection connection, Housekeeper housekeeper) : IParcelSource
{
    private const int MaxDeferredSize = 8 << 10;

    // Buffer addresses are multiples of 8, which leaves the low bit of a token free.
    private const ulong MayWait = 1;

    private ulong _deferred;
    private bool _wasActive;

    /// <summary>Makes the Parcel the owner of the reply's buffer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Attach(ParcelBuffer parcel, in TransactionData reply)
    {
        bool mayWait = reply.OffsetsSize == 0 && reply.DataSize <= MaxDeferredSize && (reply.Flags & TransactionFlags.ClearBuffer) == 0;
        connection.HoldBuffer();
        (parcel.Source, parcel.SourceToken) = (this, reply.Buffer | (mayWait ? MayWait : 0));
    }

    /// <summary>The buffer that waits, which the caller must now free; or 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong TakeDeferred() => Volatile.Read(ref _deferred) == 0 ? 0 : Interlocked.Exchange(ref _deferred, 0);

    public void Free(ParcelBuffer parcel)
    {
        ulong address = parcel.SourceToken & ~MayWait;
        if ((parcel.SourceToken & MayWait) != 0)
        {
            _wasActive = true;
            address = Interlocked.Exchange(ref _deferred, address);
            housekeeper.Arm();
        }

        FreeNow(address);
        connection.DropBuffer();
    }

    /// <summary>For the housekeeper: frees a buffer that has waited since the last tick. True if it should look again.</summary>
    public bool Tick()
    {
        if (Interlocked.Exchange(ref _wasActive, false))
        {
            return true;
        }

        FreeNow(TakeDeferred());
        return false;
    }

    public IParcelBinder? ResolveBinder(ulong address) => null;

    private void FreeNow(ulong address)
    {
        if (address != 0)
        {
            var commands = new CommandWriter(stackalloc byte[12]);
            commands.Add(Command.FreeBuffer, address);
            connection.Send(commands.Written);
        }
    }
}
