using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Binder;

public readonly ref partial struct ParcelReader
{
    /// <summary>Reads a <c>String</c>.</summary>
    public string ReadString() => new(BorrowString());

    /// <summary>Reads a <c>@nullable String</c>.</summary>
    public string? ReadNullableString() => TakeNull() ? null : ReadString();

    /// <summary>Lends a <c>String</c>, until the Parcel is disposed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> BorrowString()
    {
        Check(TakeCounted(2, terminated: true, out ReadOnlySpan<byte> units), "a string");
        return MemoryMarshal.Cast<byte, char>(units);
    }

    /// <summary>Lends a <c>@nullable String</c>, until the Parcel is disposed.</summary>
    public ReadOnlySpan<char> BorrowNullableString(out bool isNull) => (isNull = TakeNull()) ? default : BorrowString();

    /// <summary>Lends a <c>String</c> until the Parcel is disposed, without throwing on bad data.</summary>
    public BinderStatus TryBorrowString(out ReadOnlySpan<char> value)
    {
        ParcelFault fault = TakeCounted(2, terminated: true, out ReadOnlySpan<byte> units);
        value = MemoryMarshal.Cast<byte, char>(units);
        return fault.ToStatus();
    }

    /// <summary>Reads a <c>String</c> as UTF-8. A lone surrogate becomes U+FFFD.</summary>
    public byte[] ReadStringAsUtf8()
    {
        ReadOnlySpan<char> text = BorrowString();
        byte[] utf8 = new byte[Encoding.UTF8.GetByteCount(text)];
        Encoding.UTF8.GetBytes(text, utf8);
        return utf8;
    }

    /// <summary>Reads a <c>String</c> as UTF-8 into <paramref name="destination"/>. A lone surrogate becomes U+FFFD.</summary>
    /// <returns>The number of bytes written.</returns>
    /// <exception cref="ParcelException">The string is malformed, or does not fit; the position is unchanged.</exception>
    public int ReadStringAsUtf8(Span<byte> destination)
    {
        int start = Position;
        ReadOnlySpan<char> text = BorrowString();
        return Ascii.FromUtf16(text, destination, out int written) == System.Buffers.OperationStatus.Done
            || Encoding.UTF8.TryGetBytes(text, destination, out written)
            ? written
            : throw DoesNotFit(start, "a string", destination.Length);
    }

    /// <summary>Reads a <c>String8</c>. Bytes that are not UTF-8 become U+FFFD.</summary>
    public string ReadString8() => Encoding.UTF8.GetString(BorrowString8());

    /// <summary>Reads a <c>String8</c> that may be null, as Java's may.</summary>
    public string? ReadNullableString8() => TakeNull() ? null : ReadString8();

    /// <summary>Lends the bytes of a <c>String8</c>, until the Parcel is disposed.</summary>
    public ReadOnlySpan<byte> BorrowString8()
    {
        Check(TakeCounted(1, terminated: true, out ReadOnlySpan<byte> bytes), "a String8");
        return bytes;
    }

    /// <summary>Reads a C string. Bytes that are not UTF-8 become U+FFFD.</summary>
    public string ReadCString() => Encoding.UTF8.GetString(BorrowCString());

    /// <summary>Lends the bytes of a C string, without its zero, until the Parcel is disposed.</summary>
    public ReadOnlySpan<byte> BorrowCString()
    {
        ParcelBuffer buffer = Buffer;
        Check(Measure(buffer, 4, ParcelFault.Truncated), "a C string");
        int length = _data[buffer.Position..buffer.Limit].IndexOf((byte)0);
        Check(length < 0 ? ParcelFault.NoTerminator : Measure(buffer, Pad(length + 1L), ParcelFault.Truncated), "a C string");
        return Advance(buffer, (int)Pad(length + 1L))[..length];
    }

    private ParcelException DoesNotFit(int start, string what, int room)
    {
        _buffer.Seek(start);
        return Fault(BinderStatus.BadValue, start, what, $"it is longer than the {room} that the destination holds");
    }
}
