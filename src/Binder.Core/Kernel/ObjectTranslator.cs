using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Binder;

/// <summary>Translates between the objects in a Parcel and the driver's flat form.</summary>
internal sealed class ObjectTranslator(ProcessState process)
{
    private static readonly CallResult s_malformed = new(BinderStatus.BadType, "it holds an object that is malformed, weak, or of the HIDL kinds");

    private static readonly CallResult s_foreign = new(
        BinderStatus.BadType, "it holds a reference that came through another endpoint, and so means nothing on this device");

    private static readonly CallResult s_tooMany = new(
        BinderStatus.NoMemory, "this process holds too many remote objects. Dispose some, or raise MaxProxies");

    /// <summary>Fills in the objects and their offsets. On success, local objects are held until <see cref="EndSend"/>.</summary>
    public CallResult BeginSend(ParcelBuffer parcel, Span<ulong> offsets, out bool exportsObjects)
    {
        exportsObjects = false;
        foreach (ParcelObject entry in parcel.ObjectTable)
        {
            if (entry.Value is BinderProxy proxy && (proxy is not KernelProxy own || own.Process != process || process.Handles.IsRetired(own.Handle)))
            {
                return (proxy as KernelProxy)?.Process == process ? new(BinderStatus.BadType, "it holds a service manager that has died") : s_foreign;
            }
        }

        uint referenceFlags = parcel.Format.Release.ReferenceFlags;
        for (int i = 0; i < parcel.ObjectCount; i++)
        {
            ParcelObject entry = parcel.Objects[i];
            FlatObject flat;
            if (entry.Value is LocalBinder local)
            {
                process.LocalObjects.Add(local);
                exportsObjects = true;
                uint flags = FlatObject.InheritPriority | (local.AcceptsFileDescriptors ? FlatObject.AcceptsFds : 0);
                flat = new FlatObject { Type = ObjectLayout.KernelLocal, Flags = flags, Value = local.Key, Cookie = local.Key };
            }
            else
            {
                flat = entry.Value is KernelProxy proxy
                    ? new FlatObject { Type = ObjectLayout.KernelHandle, Flags = referenceFlags, Value = proxy.Handle.Number }
                    : new FlatObject { Type = ObjectLayout.KernelDescriptor, Value = (uint)((SafeHandle)entry.Value).DangerousGetHandle() };
            }

            MemoryMarshal.Write(parcel.Written[entry.Offset..], in flat);
            offsets[i] = (ulong)entry.Offset;
        }

        return default;
    }

    /// <summary>After the driver has answered the send, and so has taken counts of its own.</summary>
    public void EndSend(ParcelBuffer parcel)
    {
        foreach (ParcelObject entry in parcel.ObjectTable)
        {
            if (entry.Value is LocalBinder local)
            {
                process.LocalObjects.ChangeCount(local.Key, -1);
            }
        }
    }

    /// <summary>Finds a transaction's bytes, and gives the Parcel its objects. Even on failure the Parcel owns every descriptor that came.</summary>
    public CallResult Receive(scoped in TransactionData transaction, ParcelBuffer parcel, out ReadOnlySpan<byte> data, bool descriptorsOnly = false)
    {
        ReceiveArea area = process.Connection.Area;
        if (!area.TrySlice(transaction.Buffer, transaction.DataSize, out data))
        {
            return s_malformed;
        }

        parcel.IsSensitive = (transaction.Flags & TransactionFlags.ClearBuffer) != 0;
        return transaction.OffsetsSize == 0 ? default
            : area.TrySlice(transaction.Offsets, transaction.OffsetsSize, out ReadOnlySpan<byte> offsets)
                ? ReceiveObjects(parcel, data, MemoryMarshal.Cast<byte, ulong>(offsets), descriptorsOnly)
            : s_malformed;
    }

    private CallResult ReceiveObjects(ParcelBuffer parcel, ReadOnlySpan<byte> data, ReadOnlySpan<ulong> offsets, bool descriptorsOnly)
    {
        CallResult result = default;
        ulong end = 0;
        foreach (ulong offset in offsets)
        {
            if (offset < end || offset % 4 != 0 || data.Length < ObjectLayout.KernelSize || offset > (ulong)(data.Length - ObjectLayout.KernelSize))
            {
                return s_malformed;
            }

            end = offset + ObjectLayout.KernelSize;
            FlatObject flat = MemoryMarshal.Read<FlatObject>(data[(int)offset..]);
            object? value = flat.Type == ObjectLayout.KernelDescriptor ? new SafeFileHandle((int)flat.Value, ownsHandle: true)
                : result.IsOk && !descriptorsOnly ? ReceiveBinder(flat, out result)
                : null;
            if (value is not null)
            {
                parcel.AddObject((int)offset, ObjectLayout.KernelSize, value, ObjectHold.Unclaimed);
            }
        }

        return result;
    }

    private IParcelBinder? ReceiveBinder(FlatObject flat, out CallResult result)
    {
        IParcelBinder? binder = flat.Type switch
        {
            ObjectLayout.KernelLocal => process.LocalObjects.Find(flat.Value),
            ObjectLayout.KernelHandle when process.Handles.TryAcquire((uint)flat.Value, out HandleId handle) => new KernelProxy(process, handle),
            _ => null,
        };
        binder?.Retain();
        result = binder is not null ? default : flat.Type == ObjectLayout.KernelHandle ? s_tooMany : s_malformed;
        return binder;
    }
}
