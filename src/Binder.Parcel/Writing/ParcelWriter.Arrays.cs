using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

public readonly ref partial struct ParcelWriter
{
    /// <summary>Writes an array of <c>bool</c>, <c>byte</c>, <c>char</c>, <c>int</c>, <c>long</c>, <c>float</c>, <c>double</c> or an enum.</summary>
    /// <param name="values">The elements.</param>
    /// <param name="fixedLength">For a fixed-size array, the length that it must have.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteArray<T>(ReadOnlySpan<T> values, int? fixedLength = null)
        where T : unmanaged
    {
        CheckFixedLength(values.Length, fixedLength);
        ArrayElements.Encode(values, ReserveCounted(values.Length, (long)values.Length * ArrayElements.WireSize<T>()));
    }

    /// <inheritdoc cref="WriteArray{T}(ReadOnlySpan{T}, int?)"/>
    public void WriteArray<T>(T[] values, int? fixedLength = null)
        where T : unmanaged
    {
        ArgumentNullException.ThrowIfNull(values);
        WriteArray(new ReadOnlySpan<T>(values), fixedLength);
    }

    /// <summary>Writes an array of primitives that may be null.</summary>
    /// <inheritdoc cref="WriteArray{T}(ReadOnlySpan{T}, int?)"/>
    public void WriteNullableArray<T>(T[]? values, int? fixedLength = null)
        where T : unmanaged
    {
        if (values is null)
        {
            Put(-1);
        }
        else
        {
            WriteArray(new ReadOnlySpan<T>(values), fixedLength);
        }
    }

    /// <summary>Writes an array or <c>List</c> of strings, parcelables, binders, descriptors or arrays.</summary>
    /// <param name="values">The elements.</param>
    /// <param name="writeElement">Writes one element; a static lambda allocates nothing.</param>
    /// <param name="fixedLength">For a fixed-size array, the length that it must have.</param>
    public void WriteArray<T>(IReadOnlyList<T> values, Action<ParcelWriter, T> writeElement, int? fixedLength = null)
    {
        ArgumentNullException.ThrowIfNull(values);
        ArgumentNullException.ThrowIfNull(writeElement);
        int count = values.Count;
        CheckFixedLength(count, fixedLength);
        Put(count);
        for (int i = 0; i < count; i++)
        {
            writeElement(this, values[i]);
        }
    }

    /// <summary>Writes an array or <c>List</c> that may be null, one element at a time.</summary>
    /// <inheritdoc cref="WriteArray{T}(IReadOnlyList{T}, Action{ParcelWriter, T}, int?)"/>
    public void WriteNullableArray<T>(IReadOnlyList<T>? values, Action<ParcelWriter, T> writeElement, int? fixedLength = null)
    {
        if (values is null)
        {
            Put(-1);
        }
        else
        {
            WriteArray(values, writeElement, fixedLength);
        }
    }

    /// <summary>Writes an array of zeros and lends its elements, to be filled in place before anything else is written.</summary>
    /// <typeparam name="T">As for <see cref="WriteArray{T}(ReadOnlySpan{T}, int?)"/>, but not <c>bool</c> or <c>char</c>, which take a word each.</typeparam>
    public Span<T> BorrowNewArray<T>(int length)
        where T : unmanaged
    {
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        if (ArrayElements.IsWidened<T>())
        {
            throw new NotSupportedException("Booleans and chars take a word each on the wire, so they cannot be written in place.");
        }

        Span<byte> bytes = ReserveCounted(length, (long)length * ArrayElements.WireSize<T>());
        bytes.Clear();
        return MemoryMarshal.Cast<byte, T>(bytes)[..length];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CheckFixedLength(int length, int? fixedLength)
    {
        if (fixedLength is { } expected && expected != length)
        {
            Throw(length, expected);
        }

        static void Throw(int length, int expected) => throw new ArgumentException($"A fixed-size array of {expected} has {length} elements.");
    }
}
