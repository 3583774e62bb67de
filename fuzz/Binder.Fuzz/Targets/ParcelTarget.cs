using Binder.Fuzz.Rig;
using Binder.Fuzzing;
using Fuzzed;

namespace Binder.Fuzz.Targets;

/// <summary>Any reads, in any order and after any failure, of raw bytes with an object table.</summary>
/// <remarks>The input: the format, the reads (a count, then two bytes each), the objects (a count, then one byte each), and the Parcel.</remarks>
internal static class ParcelTarget
{
    private static readonly Read[] s_reads =
    [
        Plain(r => r.ReadBoolean(), (w, v) => w.WriteBoolean(v)),
        Plain(r => r.ReadByte(), (w, v) => w.WriteByte(v)),
        Plain(r => r.ReadChar(), (w, v) => w.WriteChar(v)),
        Plain(r => r.ReadUInt32(), (w, v) => w.WriteUInt32(v)),
        Plain(r => r.ReadUInt64(), (w, v) => w.WriteUInt64(v)),
        Plain(r => r.ReadSingle(), (w, v) => w.WriteSingle(v)),
        Plain(r => r.ReadDouble(), (w, v) => w.WriteDouble(v)),
        Twins(r => r.TryReadInt32(out _), Plain(r => r.ReadInt32(), (w, v) => w.WriteInt32(v))),
        Twins(r => r.TryReadInt64(out _), Plain(r => r.ReadInt64(), (w, v) => w.WriteInt64(v))),
        Twins(r => r.TryBorrowString(out _), Plain(r => r.ReadString(), (w, v) => w.WriteString(v))),
        Twins(r => r.TryBorrowArray<long>(out _), Plain(r => r.BorrowArray<long>().ToArray(), (w, v) => w.WriteArray(v))),
        Twins(r => r.TryEnforceInterface("a"), (r, _, _) => r.EnforceInterface("a")),
        Plain(r => r.ReadInterfaceToken(), (w, v) => w.WriteInterfaceToken(v)),
        Plain(r => r.ReadNullableString(), (w, v) => w.WriteNullableString(v)),
        Plain(r => r.ReadStringAsUtf8(), (w, v) => w.WriteStringFromUtf8(v)),
        Plain(r => r.ReadNullableString8(), (w, v) => w.WriteString8(v)),
        Plain(r => r.BorrowString8().ToArray(), (w, v) => w.WriteString8(v)),
        Plain(r => r.ReadCString(), (w, v) => w.WriteCString(v)),
        Plain(r => r.ReadNullableArray<bool>(), (w, v) => w.WriteNullableArray(v)),
        Plain(r => r.ReadNullableArray<byte>(), (w, v) => w.WriteNullableArray(v)),
        Plain(r => r.ReadArray<char>(), (w, v) => w.WriteArray(v)),
        Plain(r => r.ReadArray<int>(2), (w, v) => w.WriteArray(v, 2)),
        Plain(r => r.ReadArray<double>(), (w, v) => w.WriteArray(v)),
        Plain(r => r.ReadNullableArray(r => r.ReadNullableString()), (w, v) => w.WriteNullableArray(v, (w, v) => w.WriteNullableString(v))),
        Plain(r => r.ReadArray(r => r.ReadArray<int>(), 2), (w, v) => w.WriteArray(v, (w, v) => w.WriteArray(v))),
        Any(r => Parts(r.ReadStatus()), (w, v) => w.WriteStatus(new((ExceptionCode)v[0], (string)v[1], (int)v[2]))),
        Any(r => r.ReadBinder(), (w, v) => w.WriteBinder(v)),
        Any(r => r.ReadNullableBinder(), (w, v) => w.WriteNullableBinder(v)),
        Any(r => r.ReadFileDescriptor(), (w, v) => w.WriteFileDescriptor(v)),
        Any(r => r.ReadNullableParcelFileDescriptor(), (w, v) => w.WriteNullableParcelFileDescriptor(v)),
        Any(r => r.ReadNullableParcelable<Node.Arrays>(), (w, v) => w.WriteNullableParcelable(v)),
        Any(r => r.ReadParcelable<PersistableBundle>(), (w, v) => w.WriteParcelable(v)),
        (r, _, _) => r.EnsureSuccess(),
        (r, _, _) => r.EnsureEnd(),
        (r, _, _) => r.BorrowNullableString(out _).ToString(),
        (r, _, _) => r.BorrowNullableArray<float>(out _).ToArray(),
        (r, _, _) => r.ReadNullableOutArray<long>(),
        (r, _, _) => r.ReadNullableCount(),
        (r, size, _) => r.ReadRaw((sbyte)size),
        (r, size, _) => r.ReadStringAsUtf8(new byte[size]),
        (r, size, _) => r.ReadArrayInto<bool>(new bool[size]),
        (r, position, _) => r.Position = Math.Min(position & ~3, r.Position + r.Remaining),
    ];

    private delegate void Read(ParcelReader reader, byte argument, Values values);

    public static void Run(byte[] bytes)
    {
        var input = new FuzzInput(bytes);
        var client = new FuzzClient(input);
        byte count = input.TakeByte();
        ReadOnlySpan<byte> reads = input.Take(count % 32 * 2);
        ReadOnlySpan<byte> objects = input.Take(input.TakeByte() % 8);
        var pages = GuardedPages.Rent();
        ReadOnlySpan<byte> data = pages.Place(input.Take(GuardedPages.Size), atStart: count >= 0x80);
        Checks.AllowAllocation(ParcelBuffer.MaxOutBytes);
        using (var values = new Values(client.Format))
        using (ParcelReader reader = AddObjects(client, objects, data.Length).StartReading(data))
        {
            ReadAll(reader, reads, values);
        }

        pages.Return();
        Finding.Unless(client.Exit() == 0, "A reference or a descriptor leaked.");
    }

    private static void ReadAll(ParcelReader reader, ReadOnlySpan<byte> reads, Values values)
    {
        Stack<SizedBlock> blocks = [];
        for (; reads.Length >= 2; reads = reads[2..])
        {
            int choice = reads[0] % (s_reads.Length + 2);
            try
            {
                if (choice < s_reads.Length)
                {
                    s_reads[choice](reader, reads[1], values);
                }
                else if (choice == s_reads.Length)
                {
                    blocks.Push(reader.BeginSized());
                }
                else if (blocks.TryPop(out SizedBlock block))
                {
                    reader.EndSized(block);
                }
            }
            catch (BinderException exception) when (exception is ParcelException or RemoteException)
            {
                Finding.Unless(!exception.Message.Any(char.IsControl), "A message holds a control character.");
            }

            Finding.Unless(reader is { Position: >= 0, Remaining: >= 0 } && reader.Position + reader.Remaining <= reader.Length, "The reader left its data.");
        }
    }

    /// <summary>As a transport leaves them: in order, aligned and inside the data.</summary>
    private static ParcelBuffer AddObjects(FuzzClient client, ReadOnlySpan<byte> objects, int length)
    {
        ParcelBuffer parcel = ParcelBuffer.Rent(client.Format);
        int offset = 0;
        foreach (byte choice in objects)
        {
            bool isBinder = (choice & 1) == 0;
            int size = !client.Format.IsRpc ? ObjectLayout.KernelSize : isBinder ? ObjectLayout.RpcBinderSize : ObjectLayout.RpcDescriptorSize;
            offset += (choice / 2 % 32 * 4) + size;
            if (offset <= length)
            {
                object value = isBinder ? new FuzzProxy(client, 0) : client.OpenDescriptor();
                (value as IParcelBinder)?.Retain();
                parcel.AddObject(offset - size, size, value, ObjectHold.Unclaimed);
            }
        }

        return parcel;
    }

    private static object[] Parts(ReplyStatus status) => [status.Code, status.Message, status.ServiceSpecificCode];

    private static Read Any<T>(Func<ParcelReader, T> read, Action<ParcelWriter, T> write) => (reader, _, values) => values.Take(read(reader), read, write);

    /// <summary>A read of plain data must never see an object's bytes, which hold addresses and handles.</summary>
    private static Read Plain<T>(Func<ParcelReader, T> read, Action<ParcelWriter, T> write) => (reader, _, values) =>
    {
        int start = reader.Position;
        values.Take(read(reader), read, write);
        foreach (ParcelObject entry in reader.Buffer.ObjectTable)
        {
            Finding.Unless(entry.Offset >= reader.Position || entry.Offset + entry.Size <= start, "A plain read overlapped an object.");
        }
    };

    /// <summary>The <c>Try</c> form gives the status that the other throws, and moves as far, or on failure not at all.</summary>
    private static Read Twins(Func<ParcelReader, BinderStatus> tryRead, Read read) => (reader, argument, values) =>
    {
        int start = reader.Position;
        BinderStatus status = tryRead(reader);
        int end = reader.Position;
        reader.Position = start;
        try
        {
            read(reader, argument, values);
            Finding.Unless(status == BinderStatus.Ok && reader.Position == end, "A read succeeded unlike its Try form.");
        }
        catch (ParcelException exception)
        {
            Finding.Unless(exception.Status == status && end == start, "A read failed unlike its Try form.");
        }
    };
}
