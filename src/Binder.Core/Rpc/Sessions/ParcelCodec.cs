using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Binder.Rpc;

/// <summary>A Parcel with its objects filled in and its table after it.</summary>
internal readonly ref struct EncodedParcel(ReadOnlySpan<byte> body, int parcelSize, ReadOnlySpan<int> descriptors)
{
    public ReadOnlySpan<byte> Body { get; } = body;

    public uint ParcelSize { get; } = (uint)parcelSize;

    public ReadOnlySpan<int> Descriptors { get; } = descriptors;
}

/// <summary>Gives a Parcel's binders and descriptors their meaning in one session, on the way out and on the way in.</summary>
internal static class ParcelCodec
{
    public const string ThirdProcess =
        "it holds a reference to an object of a third process, or of another session. Over sockets a reference can only go back to " +
        "its owner: have the receiver look the object up itself, or send a local object that forwards to it";

    private const int ValueOffset = sizeof(int);

    [ThreadStatic]
    private static int[]? t_descriptors;

    /// <summary>Whether the session can carry the Parcel, after a header of this size.</summary>
    public static CallResult Check(RpcSession session, ParcelBuffer parcel, int headerSize, out bool hasLocalBinder)
    {
        hasLocalBinder = false;
        int descriptors = 0;
        foreach (ParcelObject entry in parcel.ObjectTable)
        {
            descriptors += entry.Value is SafeHandle ? 1 : 0;
            hasLocalBinder |= entry.Value is LocalBinder;
            if (entry.Value is BinderProxy proxy && (proxy as RpcProxy)?.Session != session)
            {
                return new CallResult(BinderStatus.InvalidOperation, ThirdProcess);
            }
        }

        long size = headerSize + parcel.Position + ((long)sizeof(uint) * (session.ListsBinders ? parcel.ObjectCount : descriptors));
        return descriptors != 0 && !session.CarriesDescriptors
                ? new CallResult(BinderStatus.FdsNotAllowed, "file descriptors need a Unix socket, version 1 of the protocol, and a peer that agrees to them")
            : descriptors > RpcLimits.DescriptorsPerMessage ? new CallResult(BinderStatus.TooLarge, "a message holds at most 253 file descriptors")
            : parcel.ObjectCount > RpcLimits.ObjectsPerMessage ? new CallResult(BinderStatus.TooLarge, "a message holds at most 16,384 objects")
            : size > session.PeerMessageSize ? session.TooLarge
            : default;
    }

    /// <summary>Counts the binders of a checked Parcel as sent. The result is valid until this thread encodes another.</summary>
    public static CallResult Encode(RpcSession session, ParcelBuffer parcel, out EncodedParcel encoded)
    {
        if (parcel.ObjectCount == 0)
        {
            encoded = new EncodedParcel(parcel.Written, parcel.Position, default);
            return default;
        }

        // The table goes in the spare room after the data, so that the body is one piece.
        if (parcel.Bytes.Length - parcel.Position < parcel.ObjectCount * sizeof(uint))
        {
            parcel.Grow(parcel.ObjectCount * sizeof(uint));
        }

        int end = parcel.Position, descriptors = 0;
        for (int i = 0; i < parcel.ObjectCount; i++)
        {
            ParcelObject entry = parcel.Objects[i];
            Span<byte> value = parcel.Bytes.AsSpan(entry.Offset + ValueOffset);
            if (entry.Value is SafeHandle descriptor)
            {
                MemoryMarshal.Write(value, in descriptors);
                (t_descriptors ??= new int[RpcLimits.DescriptorsPerMessage])[descriptors++] = (int)descriptor.DangerousGetHandle();
            }
            else
            {
                NodeAddress address = entry.Value is RpcProxy proxy ? ObjectTable.Mention(proxy.Node) : session.Objects.Export((LocalBinder)entry.Value);
                MemoryMarshal.Write(value, in address);
                if (address.IsNone)
                {
                    Undo(session, parcel, i);
                    encoded = default;
                    return session.HasEnded ? session.Ending : new CallResult(BinderStatus.NoMemory, "the peer holds 200,000 objects of this process, which is the limit");
                }
            }

            if (entry.Value is SafeHandle || session.ListsBinders)
            {
                MemoryMarshal.Write(parcel.Bytes.AsSpan(end), in entry.Offset);
                end += sizeof(uint);
            }
        }

        encoded = new EncodedParcel(parcel.Bytes.AsSpan(0, end), parcel.Position, t_descriptors.AsSpan(0, descriptors));
        return default;
    }

    /// <summary>Takes back the counts of the first objects of an encoded Parcel that was not sent.</summary>
    public static void Undo(RpcSession session, ParcelBuffer parcel, int objects)
    {
        foreach (ParcelObject entry in parcel.ObjectTable[..objects])
        {
            if (entry.Value is not SafeHandle)
            {
                session.Objects.Repay(MemoryMarshal.Read<NodeAddress>(parcel.Bytes.AsSpan(entry.Offset + ValueOffset)), 1);
            }
        }
    }

    /// <summary>Moves the inbox's first message into an empty Parcel, which the caller frees whatever happens.</summary>
    /// <param name="session">The session.</param>
    /// <param name="inbox">Holds a whole message.</param>
    /// <param name="offset">Where the Parcel starts in the message.</param>
    /// <param name="statedSize">The Parcel's size by the message's header.</param>
    /// <param name="parcel">Gets the bytes and the objects.</param>
    /// <param name="place">Where the data lies in the Parcel's bytes.</param>
    /// <returns>A failure if this process has no room for the objects, which is no fault of the peer's.</returns>
    public static CallResult Decode(RpcSession session, Inbox inbox, int offset, uint statedSize, ParcelBuffer parcel, out (int Start, int Length) place)
    {
        ReadOnlySpan<byte> body = inbox.Message[offset..];
        uint size = session.Version < RpcWire.VersionWithTable ? (uint)body.Length : statedSize;
        if (size > body.Length || (body.Length - size) % sizeof(uint) != 0)
        {
            throw new ProtocolViolation($"stated a Parcel of {size} bytes in a body of {body.Length}");
        }

        SafeFileHandle[]? descriptors = inbox.TakeDescriptors();
        CallResult result = default;
        if (size != body.Length || descriptors is not null)
        {
            result = AddObjects(session, body[..(int)size], MemoryMarshal.Cast<byte, uint>(body[(int)size..]), descriptors, parcel);
        }

        parcel.Source = session.ListsBinders ? null : session.Objects;
        place = (inbox.MoveTo(parcel, offset, (int)size), (int)size);
        return result;
    }

    private static CallResult AddObjects(RpcSession session, ReadOnlySpan<byte> data, ReadOnlySpan<uint> table, SafeFileHandle?[]? descriptors, ParcelBuffer parcel)
    {
        try
        {
            if (table.Length > RpcLimits.ObjectsPerMessage)
            {
                throw new ProtocolViolation($"sent {table.Length} objects in one message, and the limit is {RpcLimits.ObjectsPerMessage}");
            }

            CallResult result = default;
            long free = 0;
            foreach (uint offset in table)
            {
                int type = offset + (long)ValueOffset <= data.Length ? MemoryMarshal.Read<int>(data[(int)offset..]) : ObjectLayout.RpcBinder;
                int size = type == ObjectLayout.RpcBinder ? ObjectLayout.RpcBinderSize : ObjectLayout.RpcDescriptorSize;
                if (offset < free || offset % sizeof(int) != 0 || (free = offset + (long)size) > data.Length)
                {
                    throw new ProtocolViolation($"listed an object at offset {offset}, which is out of order, misaligned or outside the Parcel");
                }

                ReadOnlySpan<byte> value = data[((int)offset + ValueOffset)..];
                object? taken = type switch
                {
                    ObjectLayout.RpcBinder when session.ListsBinders => session.Objects.Import(MemoryMarshal.Read<NodeAddress>(value)),
                    ObjectLayout.RpcDescriptor => TakeDescriptor(descriptors, MemoryMarshal.Read<uint>(value)),
                    _ => throw new ProtocolViolation($"listed an object of type {type} at offset {offset}"),
                };
                if (taken is null)
                {
                    result = new CallResult(BinderStatus.NoMemory, type == ObjectLayout.RpcBinder
                        ? "this process holds too many remote objects. Dispose references, or raise MaxProxies"
                        : "this process has no room for more file descriptors");
                    continue;
                }

                (taken as IParcelBinder)?.Retain();
                parcel.AddObject((int)offset, size, taken, ObjectHold.Unclaimed);
            }

            return descriptors is null || Array.TrueForAll(descriptors, static left => left is null)
                ? result
                : throw new ProtocolViolation("sent more file descriptors than its message lists");
        }
        finally
        {
            Array.ForEach(descriptors ?? [], static left => left?.Dispose());
        }
    }

    /// <summary>Null if the descriptors were sent, but did not fit in this process.</summary>
    private static SafeFileHandle? TakeDescriptor(SafeFileHandle?[]? descriptors, uint index) =>
        descriptors is [] ? null
        : (index < descriptors?.Length ? Interlocked.Exchange(ref descriptors[index], null) : null)
            ?? throw new ProtocolViolation($"listed the file descriptor {index}, which it did not send or has listed already");
}
