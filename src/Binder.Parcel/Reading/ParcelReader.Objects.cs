using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Binder;

// An object is taken from the table that the transport checked, never from the bytes, which the sender chose.
public readonly ref partial struct ParcelReader
{
    /// <summary>Reads a <c>FileDescriptor</c>. The caller owns it, and closes it by disposing it.</summary>
    public SafeFileHandle ReadFileDescriptor()
    {
        int start = Position;
        int index = ObjectAtPosition();
        if (index < 0 || _buffer.Objects[index].Value is not SafeHandle descriptor)
        {
            throw NoObject(start, "a file descriptor");
        }

        if (descriptor.IsClosed)
        {
            throw Fault(BinderStatus.BadValue, start, "a file descriptor", "it was read before, and has been closed");
        }

        ref ParcelObject entry = ref _buffer.Objects[index];
        _buffer.Seek(start + entry.Size);
        if (entry.Hold != ObjectHold.Unclaimed)
        {
            return FileDescriptors.Duplicate(descriptor);
        }

        entry.Hold = ObjectHold.Claimed;
        return (SafeFileHandle)descriptor;
    }

    /// <summary>Reads a <c>ParcelFileDescriptor</c>. The caller owns it, and closes it by disposing it.</summary>
    public SafeFileHandle ReadParcelFileDescriptor()
    {
        TakeNonNullMarker("a ParcelFileDescriptor");
        bool hasChannel = ReadBoolean();
        SafeFileHandle descriptor = ReadFileDescriptor();
        if (hasChannel)
        {
            try
            {
                using SafeFileHandle channel = ReadFileDescriptor();
                FileDescriptors.ReportDetached(channel);
            }
            catch
            {
                descriptor.Dispose();
                throw;
            }
        }

        return descriptor;
    }

    /// <summary>Reads a <c>@nullable ParcelFileDescriptor</c>. The caller owns it, and closes it by disposing it.</summary>
    public SafeFileHandle? ReadNullableParcelFileDescriptor() => TakeNull(marker: 0) ? null : ReadParcelFileDescriptor();

    internal IParcelBinder? ReadBinderObject()
    {
        int start = Position;
        int index = ObjectAtPosition();
        if (index < 0)
        {
            index = Format.IsRpc ? TakeUnlistedRpcBinder() : TakeKernelNull();
        }

        if (index < 0)
        {
            ReadStability(isNull: true);
            return null;
        }

        ref ParcelObject entry = ref _buffer.Objects[index];
        if (entry.Value is not IParcelBinder binder)
        {
            throw NoObject(start, "a binder");
        }

        _buffer.Seek(start + entry.Size);
        Stability stability = ReadStability(isNull: false);
        bool unclaimed = entry.Hold == ObjectHold.Unclaimed;
        IParcelBinder reference = binder.Claim(stability, unclaimed);
        entry.Hold = unclaimed ? ObjectHold.Claimed : entry.Hold;
        return reference;
    }

    private int ObjectAtPosition()
    {
        ParcelBuffer buffer = _buffer;
        int index = buffer.FirstObjectEndingAfter(buffer.Position);
        return index < buffer.ObjectCount && buffer.Objects[index].Offset == buffer.Position
            && buffer.Objects[index].Size <= buffer.End - buffer.Position ? index : -1;
    }

    private int TakeKernelNull()
    {
        int start = Position;
        Check(Measure(_buffer, ObjectLayout.KernelSize, ParcelFault.Truncated), "a binder");
        ReadOnlySpan<byte> flat = _data.Slice(start, ObjectLayout.KernelSize);
        if (MemoryMarshal.Read<uint>(flat) != ObjectLayout.KernelLocal || flat[8..].ContainsAnyExcept((byte)0))
        {
            throw NoObject(start, "a binder");
        }

        _buffer.Position += ObjectLayout.KernelSize;
        return -1;
    }

    /// <summary>Enters the binder in the table, so that reading it again does not count it again.</summary>
    private int TakeUnlistedRpcBinder()
    {
        int start = Position;
        int type = Get<int>();
        if (type == ObjectLayout.RpcNull)
        {
            return -1;
        }

        if (type != ObjectLayout.RpcBinder || _buffer.Source?.ResolveBinder(Get<ulong>()) is not { } binder)
        {
            throw Fault(BinderStatus.BadType, start, "a binder", "it is not an address that this session knows");
        }

        binder.Retain();
        _buffer.AddObject(start, ObjectLayout.RpcBinderSize, binder, ObjectHold.Unclaimed);
        return _buffer.FirstObjectEndingAfter(start);
    }

    private Stability ReadStability(bool isNull)
    {
        if (_buffer.Format.Release.Stability == StabilityWord.None)
        {
            return Stability.Local;
        }

        int word = Get<int>();
        Stability level = ParcelFormat.DecodeStability(word);
        return (isNull ? level == Stability.Local : level is Stability.Vendor or Stability.System or Stability.Vintf)
            ? level
            : throw Fault(BinderStatus.BadType, Position - 4, "a binder", $"0x{word:x} is not a stability that it can have");
    }

    private ParcelException NoObject(int start, string what) => Remaining == 0
        ? Fault(BinderStatus.NotEnoughData, start, what, ParcelFault.Truncated.Describe())
        : Fault(BinderStatus.BadType, start, what, "the transport lists none there");
}
