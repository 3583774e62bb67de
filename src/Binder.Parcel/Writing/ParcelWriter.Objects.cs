using System.Runtime.InteropServices;

namespace Binder;

// An object's value on the wire depends on who receives it, so its place is left blank here and the transport fills it in.
public readonly ref partial struct ParcelWriter
{
    /// <summary>Writes a <c>FileDescriptor</c>. The caller still owns it and may dispose it at once: it stays open until the Parcel is disposed.</summary>
    public void WriteFileDescriptor(SafeHandle descriptor)
    {
        ArgumentNullException.ThrowIfNull(descriptor);
        ObjectDisposedException.ThrowIf(descriptor.IsClosed || descriptor.IsInvalid, descriptor);
        bool rpc = Format.IsRpc;
        int size = rpc ? ObjectLayout.RpcDescriptorSize : ObjectLayout.KernelSize;
        int offset = WriteBlankObject(size, rpc ? ObjectLayout.RpcDescriptor : ObjectLayout.KernelDescriptor);
        bool added = false;
        descriptor.DangerousAddRef(ref added);
        _buffer.AddObject(offset, size, descriptor, ObjectHold.Written);
    }

    /// <summary>Writes a <c>ParcelFileDescriptor</c>. Ownership is as for <see cref="WriteFileDescriptor"/>.</summary>
    public void WriteParcelFileDescriptor(SafeHandle descriptor)
    {
        ArgumentNullException.ThrowIfNull(descriptor);
        Put(1);
        Put(0); // No channel for reporting errors.
        WriteFileDescriptor(descriptor);
    }

    /// <summary>Writes a <c>@nullable ParcelFileDescriptor</c>. Ownership is as for <see cref="WriteFileDescriptor"/>.</summary>
    public void WriteNullableParcelFileDescriptor(SafeHandle? descriptor)
    {
        if (descriptor is null)
        {
            Put(0);
        }
        else
        {
            WriteParcelFileDescriptor(descriptor);
        }
    }

    internal void WriteBinderObject(IParcelBinder? binder)
    {
        ParcelFormat format = Format;
        int size = format.IsRpc ? (binder is null ? 4 : ObjectLayout.RpcBinderSize) : ObjectLayout.KernelSize;
        int offset = WriteBlankObject(size, !format.IsRpc ? ObjectLayout.KernelLocal : binder is null ? 0u : ObjectLayout.RpcBinder);
        if (!format.IsRpc)
        {
            MemoryMarshal.Write(_buffer.Written[(offset + 4)..], format.Release.ReferenceFlags);
        }

        if (format.Release.Stability != StabilityWord.None)
        {
            Put(format.EncodeStability(binder?.Stability));
        }

        // Null is in no object table: there it would mean the context manager.
        if (binder is not null)
        {
            binder.Retain();
            _buffer.AddObject(offset, size, binder, ObjectHold.Written);
        }
    }

    private int WriteBlankObject(int size, uint type)
    {
        Span<byte> bytes = Reserve(size);
        bytes.Clear();
        MemoryMarshal.Write(bytes, in type);
        return _buffer.Position - size;
    }
}
