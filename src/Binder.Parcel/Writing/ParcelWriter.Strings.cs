using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;

namespace Binder;

public readonly ref partial struct ParcelWriter
{
    /// <summary>Writes a <c>String</c>: UTF-16, as are <c>@utf8InCpp</c> strings.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteString(string value)
    {
        ArgumentNullException.ThrowIfNull(value);
        WriteString(value.AsSpan());
    }

    /// <inheritdoc cref="WriteString(string)"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteString(ReadOnlySpan<char> value)
    {
        Span<byte> wire = ReserveCounted(value.Length, (value.Length + 1L) * 2);
        Copy.Short(MemoryMarshal.AsBytes(value), wire);
    }

    /// <summary>Writes a <c>@nullable String</c>.</summary>
    public void WriteNullableString(string? value)
    {
        if (value is null)
        {
            Put(-1);
        }
        else
        {
            WriteString(value.AsSpan());
        }
    }

    /// <summary>Writes UTF-8 text as a <c>String</c>, transcoding it straight into the Parcel.</summary>
    /// <exception cref="ArgumentException">The bytes are not UTF-8. Nothing is written.</exception>
    public void WriteStringFromUtf8(ReadOnlySpan<byte> utf8)
    {
        // UTF-16 never has more units than UTF-8 has bytes, so one pass is enough.
        int start = Buffer.Position;
        Span<byte> bytes = Reserve(8 + (utf8.Length * 2L));
        Span<char> units = MemoryMarshal.Cast<byte, char>(bytes[4..]);
        if (Ascii.ToUtf16(utf8, units, out int count) != OperationStatus.Done
            && Utf8.ToUtf16(utf8, units, out _, out count, replaceInvalidSequences: false) != OperationStatus.Done)
        {
            _buffer.Position = start;
            throw new ArgumentException("The text is not valid UTF-8.", nameof(utf8));
        }

        MemoryMarshal.Write(bytes, in count);
        MemoryMarshal.Write(bytes[(4 + (count * 2))..], 0);
        _buffer.Position = start + 4 + (((count * 2) + 2 + 3) & ~3);
    }

    /// <summary>Writes a <c>String8</c>: a byte count, UTF-8 and a zero. Null is allowed, as Java sends it.</summary>
    public void WriteString8(string? value)
    {
        if (value is null)
        {
            Put(-1);
            return;
        }

        int count = Encoding.UTF8.GetByteCount(value);
        Encoding.UTF8.GetBytes(value, ReserveCounted(count, count + 1L));
    }

    /// <summary>Writes bytes as a <c>String8</c>, unchecked.</summary>
    public void WriteString8(ReadOnlySpan<byte> value) => value.CopyTo(ReserveCounted(value.Length, value.Length + 1L));

    /// <summary>Writes a C string: UTF-8 and a zero, with no count.</summary>
    /// <exception cref="ArgumentException">The text holds a zero, where a reader would stop.</exception>
    public void WriteCString(string value)
    {
        ArgumentNullException.ThrowIfNull(value);
        RefuseInnerZero(value.Contains('\0'), nameof(value));
        Encoding.UTF8.GetBytes(value, ReservePadded(Encoding.UTF8.GetByteCount(value) + 1L));
    }

    /// <inheritdoc cref="WriteCString(string)"/>
    public void WriteCString(ReadOnlySpan<byte> value)
    {
        RefuseInnerZero(value.Contains((byte)0), nameof(value));
        value.CopyTo(ReservePadded(value.Length + 1L));
    }

    private static void RefuseInnerZero(bool found, string parameter)
    {
        if (found)
        {
            throw new ArgumentException("A C string cannot hold a zero. Use a String8.", parameter);
        }
    }
}
