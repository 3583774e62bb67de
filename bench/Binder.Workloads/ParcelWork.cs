namespace Binder.Benchmarks;

/// <summary>The six workloads of parcel_bench.cpp. Each takes a Parcel from the pool, writes it, reads it back and frees it.</summary>
/// <remarks>A copying read makes a new object, as libbinder's does; it is stored, so that the compiler cannot put it on the stack.</remarks>
public sealed class ParcelWork
{
    private const string Descriptor = "bench.IEcho";

    // Fields, so that their lengths are not constants to the compiler.
    private readonly string _word = "hello world";
    private readonly byte[] _text = "The quick brown fox jumps over the lazy dog, then naps till noon"u8.ToArray();
    private readonly byte[] _bytes = [.. Enumerable.Repeat((byte)0x5a, 4096)];
    private readonly int[] _ints = [.. Enumerable.Repeat(0x12345678, 1024)];
    private readonly byte[] _byteRoom = new byte[4096];
    private readonly int[] _intRoom = new int[1024];

    public object? Kept { get; private set; }

    /// <summary>Each workload, and what it must return.</summary>
    public IEnumerable<(string Name, Func<int> Run, int Expected)> All =>
    [
        ("ints.borrow", Ints, 120), ("ints.copy", Ints, 120),
        ("call.borrow", BorrowCall, 14), ("call.copy", CopyCall, 14),
        ("utf8.borrow", Utf8IntoBuffer, 64), ("utf8.copy", CopyUtf8, 64),
        ("bytes4k.borrow", BorrowBytes, 4096), ("bytes4k.copy", CopyBytes, 4096), ("bytes4k.into", BytesIntoBuffer, 4096),
        ("int1k.borrow", BorrowInts, 1024), ("int1k.copy", CopyInts, 1024), ("int1k.into", IntsIntoBuffer, 1024),
        ("strings.borrow", BorrowStrings, 176), ("strings.copy", CopyStrings, 176),
    ];

    public int Count { get; } = 16;

    public int Ints()
    {
        ParcelWriter writer = Parcel.Create();
        for (int i = 0; i < Count; i++)
        {
            writer.WriteInt32(i);
        }

        using ParcelReader reader = writer.ToReader();
        int sum = 0;
        for (int i = 0; i < Count; i++)
        {
            sum += reader.ReadInt32();
        }

        return sum;
    }

    public int BorrowCall()
    {
        using ParcelReader reader = WriteCall().ToReader();
        reader.EnforceInterface(Descriptor);
        return reader.ReadInt32() + reader.ReadInt32() + reader.BorrowString().Length;
    }

    public int CopyCall()
    {
        using ParcelReader reader = WriteCall().ToReader();
        reader.EnforceInterface(Descriptor);
        return reader.ReadInt32() + reader.ReadInt32() + Keep(reader.ReadString()).Length;
    }

    /// <summary>The wire holds UTF-16, so there is no UTF-8 to borrow: this transcodes into the caller's buffer.</summary>
    public int Utf8IntoBuffer()
    {
        ParcelWriter writer = Parcel.Create();
        writer.WriteStringFromUtf8(_text);
        using ParcelReader reader = writer.ToReader();
        return reader.ReadStringAsUtf8(_byteRoom);
    }

    public int CopyUtf8()
    {
        ParcelWriter writer = Parcel.Create();
        writer.WriteStringFromUtf8(_text);
        using ParcelReader reader = writer.ToReader();
        return Keep(reader.ReadStringAsUtf8()).Length;
    }

    public int BorrowBytes() => Borrow(_bytes);

    public int CopyBytes() => Copy(_bytes);

    public int BytesIntoBuffer() => CopyInto(_bytes, _byteRoom);

    public int BorrowInts() => Borrow(_ints);

    public int CopyInts() => Copy(_ints);

    public int IntsIntoBuffer() => CopyInto(_ints, _intRoom);

    public int BorrowStrings()
    {
        using ParcelReader reader = WriteStrings().ToReader();
        int length = 0;
        for (int i = 0; i < Count; i++)
        {
            length += reader.BorrowString().Length;
        }

        return length;
    }

    public int CopyStrings()
    {
        using ParcelReader reader = WriteStrings().ToReader();
        int length = 0;
        for (int i = 0; i < Count; i++)
        {
            length += Keep(reader.ReadString()).Length;
        }

        return length;
    }

    private static int Borrow<T>(T[] values)
        where T : unmanaged
    {
        ParcelWriter writer = Parcel.Create();
        writer.WriteArray(values);
        using ParcelReader reader = writer.ToReader();
        return reader.BorrowArray<T>().Length;
    }

    private static int CopyInto<T>(T[] values, T[] room)
        where T : unmanaged
    {
        ParcelWriter writer = Parcel.Create();
        writer.WriteArray(values);
        using ParcelReader reader = writer.ToReader();
        return reader.ReadArrayInto<T>(room);
    }

    private int Copy<T>(T[] values)
        where T : unmanaged
    {
        ParcelWriter writer = Parcel.Create();
        writer.WriteArray(values);
        using ParcelReader reader = writer.ToReader();
        return Keep(reader.ReadArray<T>()).Length;
    }

    private ParcelWriter WriteCall()
    {
        ParcelWriter writer = Parcel.Create();
        writer.WriteInterfaceToken(Descriptor);
        writer.WriteInt32(1);
        writer.WriteInt32(2);
        writer.WriteString(_word);
        return writer;
    }

    private ParcelWriter WriteStrings()
    {
        ParcelWriter writer = Parcel.Create();
        for (int i = 0; i < Count; i++)
        {
            writer.WriteString(_word);
        }

        return writer;
    }

    private T Keep<T>(T value)
        where T : class
    {
        Kept = value;
        return value;
    }
}
