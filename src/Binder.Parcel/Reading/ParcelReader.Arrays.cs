using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

public readonly ref partial struct ParcelReader
{
    /// <summary>Reads an array of <c>bool</c>, <c>byte</c>, <c>char</c>, <c>int</c>, <c>long</c>, <c>float</c>, <c>double</c> or an enum.</summary>
    /// <param name="fixedLength">For a fixed-size array, the length that it must have.</param>
    public T[] ReadArray<T>(int? fixedLength = null)
        where T : unmanaged
    {
        ReadOnlySpan<byte> wire = TakeArray<T>(fixedLength);
        if (wire.IsEmpty)
        {
            return [];
        }

        T[] values = GC.AllocateUninitializedArray<T>(wire.Length / ArrayElements.WireSize<T>());
        ArrayElements.Decode<T>(wire, values);
        return values;
    }

    /// <summary>Reads an array of primitives that may be null.</summary>
    /// <inheritdoc cref="ReadArray{T}(int?)"/>
    public T[]? ReadNullableArray<T>(int? fixedLength = null)
        where T : unmanaged => TakeNull() ? null : ReadArray<T>(fixedLength);

    /// <summary>Copies an array of primitives into <paramref name="destination"/>.</summary>
    /// <returns>The number of elements.</returns>
    /// <exception cref="ParcelException">The array is malformed, or does not fit; the position is unchanged.</exception>
    public int ReadArrayInto<T>(Span<T> destination)
        where T : unmanaged
    {
        int start = Position;
        ReadOnlySpan<byte> wire = TakeArray<T>(null);
        int count = wire.Length / ArrayElements.WireSize<T>();
        ArrayElements.Decode(wire, count <= destination.Length ? destination : throw DoesNotFit(start, "an array", destination.Length));
        return count;
    }

    /// <summary>Lends an array of primitives, until the Parcel is disposed. It is aligned to 4 bytes, even if its elements have 8.</summary>
    /// <typeparam name="T">As for <see cref="ReadArray{T}(int?)"/>, but not <c>bool</c> or <c>char</c>, which take a word each.</typeparam>
    /// <param name="fixedLength">For a fixed-size array, the length that it must have.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<T> BorrowArray<T>(int? fixedLength = null)
        where T : unmanaged
    {
        RefuseWidened<T>();
        return MemoryMarshal.Cast<byte, T>(TakeArray<T>(fixedLength));
    }

    /// <summary>Lends an array of primitives that may be null, until the Parcel is disposed.</summary>
    public ReadOnlySpan<T> BorrowNullableArray<T>(out bool isNull, int? fixedLength = null)
        where T : unmanaged => (isNull = TakeNull()) ? default : BorrowArray<T>(fixedLength);

    /// <summary>Lends an array of primitives until the Parcel is disposed, without throwing on bad data.</summary>
    public BinderStatus TryBorrowArray<T>(out ReadOnlySpan<T> values)
        where T : unmanaged
    {
        RefuseWidened<T>();
        ParcelFault fault = TakeCounted(ArrayElements.WireSize<T>(), terminated: false, out ReadOnlySpan<byte> wire);
        values = MemoryMarshal.Cast<byte, T>(wire);
        return fault.ToStatus();
    }

    /// <summary>Reads an array or <c>List</c> of strings, parcelables, binders, descriptors or arrays.</summary>
    /// <param name="readElement">Reads one element; a static lambda allocates nothing.</param>
    /// <param name="fixedLength">For a fixed-size array, the length that it must have.</param>
    public T[] ReadArray<T>(Func<ParcelReader, T> readElement, int? fixedLength = null)
    {
        ArgumentNullException.ThrowIfNull(readElement);
        CheckFixedLength(fixedLength);
        int count = ReadCount();
        T[] values = count == 0 ? [] : new T[count];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = readElement(this);
        }

        return values;
    }

    /// <summary>Reads an array or <c>List</c> that may be null, one element at a time.</summary>
    /// <inheritdoc cref="ReadArray{T}(Func{ParcelReader, T}, int?)"/>
    public T[]? ReadNullableArray<T>(Func<ParcelReader, T> readElement, int? fixedLength = null) =>
        TakeNull() ? null : ReadArray(readElement, fixedLength);

    /// <summary>Reads the count of a collection whose elements take a word or more each. The Parcel can hold that many, so it is safe to allocate for.</summary>
    public int ReadCount()
    {
        int count = Get<int>();
        ParcelBuffer buffer = _buffer;
        if (count < 0 || count > (buffer.End - buffer.Position) / 4 || count > buffer.ElementsLeft)
        {
            buffer.Position -= 4;
            Throw(buffer, count == -1 ? ParcelFault.UnexpectedNull : count < 0 ? ParcelFault.NegativeLength : ParcelFault.LengthBeyondData, "an array");
        }

        buffer.ElementsLeft -= count;
        return count;
    }

    /// <summary>As <see cref="ReadCount"/>, for a collection that may be null.</summary>
    public int? ReadNullableCount() => TakeNull() ? null : ReadCount();

    /// <summary>Reads the length that a request gives for an <c>out</c> array, and makes the array. One Parcel may ask for 1,000,000 bytes in all.</summary>
    public T[] ReadOutArray<T>()
    {
        int start = Position;
        int count = Get<int>();
        long size = (long)count * Unsafe.SizeOf<T>();
        if (count < 0 || size > _buffer.OutBytesLeft)
        {
            throw count == -1
                ? Fault(BinderStatus.UnexpectedNull, start, "an out array", ParcelFault.UnexpectedNull.Describe())
                : Fault(BinderStatus.BadValue, start, "an out array", $"its length, {count}, is negative or over the limit of {ParcelBuffer.MaxOutBytes} bytes");
        }

        _buffer.OutBytesLeft -= (int)size;
        return count == 0 ? [] : new T[count];
    }

    /// <summary>As <see cref="ReadOutArray"/>, for an array that may be null.</summary>
    public T[]? ReadNullableOutArray<T>() => TakeNull() ? null : ReadOutArray<T>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void RefuseWidened<T>()
    {
        if (ArrayElements.IsWidened<T>())
        {
            throw new NotSupportedException("Booleans and chars take a word each on the wire, so they cannot be borrowed. Use ReadArrayInto.");
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<byte> TakeArray<T>(int? fixedLength)
        where T : unmanaged
    {
        if (fixedLength is not null)
        {
            CheckFixedLength(fixedLength);
        }

        Check(TakeCounted(ArrayElements.WireSize<T>(), terminated: false, out ReadOnlySpan<byte> wire), "an array");
        return wire;
    }

    private void CheckFixedLength(int? fixedLength)
    {
        if (fixedLength is { } expected)
        {
            int count = Get<int>();
            _buffer.Position -= 4;
            if (count >= 0 && count != expected)
            {
                throw Fault(BinderStatus.BadValue, _buffer.Position, "a fixed-size array", $"it has {count} elements, not {expected}");
            }
        }
    }
}
