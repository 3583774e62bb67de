using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>Appends values to a Parcel. Copies share the Parcel, so pass it by value.</summary>
public readonly ref partial struct ParcelWriter : IDisposable
{
    private readonly ParcelBuffer _buffer;
    private readonly long _generation;

    internal ParcelWriter(ParcelBuffer buffer)
    {
        _buffer = buffer;
        _generation = buffer.Generation;
    }

    /// <summary>The number of bytes written.</summary>
    public int Length => Buffer.Position;

    /// <summary>The layout of this Parcel's tokens and objects.</summary>
    public ParcelFormat Format => Buffer.Format;

    internal ParcelBuffer Buffer
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            ParcelBuffer buffer = _buffer;
            if (buffer is null || buffer.Generation != _generation)
            {
                ParcelBuffer.ThrowDisposed();
            }

            return buffer;
        }
    }

    /// <summary>The bytes written so far, valid until the Parcel is disposed. Binders and descriptors get their values only when it is sent.</summary>
    public ReadOnlySpan<byte> BorrowBytes() => Buffer.Written;

    /// <summary>A copy of the bytes written so far.</summary>
    public byte[] ToArray() => Buffer.Written.ToArray();

    /// <summary>Ends writing and reads the Parcel from its start. The reader takes the Parcel over, so disposing this writer does nothing more.</summary>
    public ParcelReader ToReader()
    {
        ParcelBuffer buffer = Surrender();
        return buffer.StartReading(buffer.Written);
    }

    /// <summary>Has this Parcel wiped from memory when it is freed. For a request, that also covers the reply and the driver's copies.</summary>
    public void MarkSensitive() => Buffer.IsSensitive = true;

    /// <summary>Frees the Parcel, unless that has happened or it is the reply that a handler was given.</summary>
    public void Dispose()
    {
        if (_buffer is { IsLent: false } buffer && buffer.Generation == _generation)
        {
            buffer.Return();
        }
    }

    /// <summary>Writes a <c>boolean</c>, as a word.</summary>
    public void WriteBoolean(bool value) => Put(value ? 1 : 0);

    /// <summary>Writes a <c>byte</c>, which is signed in AIDL, as a word.</summary>
    public void WriteByte(sbyte value) => Put<int>(value);

    /// <summary>Writes a <c>char</c>, as a word.</summary>
    public void WriteChar(char value) => Put<int>(value);

    /// <summary>Writes an <c>int</c>.</summary>
    public void WriteInt32(int value) => Put(value);

    /// <summary>Writes an unsigned 32-bit integer.</summary>
    public void WriteUInt32(uint value) => Put(value);

    /// <summary>Writes a <c>long</c>.</summary>
    public void WriteInt64(long value) => Put(value);

    /// <summary>Writes an unsigned 64-bit integer.</summary>
    public void WriteUInt64(ulong value) => Put(value);

    /// <summary>Writes a <c>float</c>.</summary>
    public void WriteSingle(float value) => Put(value);

    /// <summary>Writes a <c>double</c>.</summary>
    public void WriteDouble(double value) => Put(value);

    /// <summary>Writes bytes with no length before them, padded with zeros to a whole word.</summary>
    public void WriteRaw(ReadOnlySpan<byte> bytes)
    {
        if (!bytes.IsEmpty)
        {
            bytes.CopyTo(ReservePadded(bytes.Length));
        }
    }

    /// <summary>Ends this writer and its copies, and leaves the Parcel to the caller.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal ParcelBuffer Surrender()
    {
        ParcelBuffer buffer = Buffer;
        if (buffer.IsLent)
        {
            ThrowLent();
        }

        buffer.Generation++;
        return buffer;

        static void ThrowLent() => throw new InvalidOperationException("A handler's reply belongs to its call, and cannot be read or sent elsewhere.");
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Put<T>(T value)
        where T : unmanaged => MemoryMarshal.Write(Reserve(Unsafe.SizeOf<T>()), in value);

    /// <summary>The next bytes, which hold old data: the caller overwrites them all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> Reserve(long size)
    {
        ParcelBuffer buffer = Buffer;
        (byte[] bytes, int start) = (buffer.Bytes, buffer.Position);

        // In the form of the span's own test, which the compiler then need not repeat.
        if (size > int.MaxValue || (ulong)(uint)start + (uint)size > (uint)bytes.Length)
        {
            return GrowAndReserve(buffer, size);
        }

        buffer.Position = start + (int)size;
        return new Span<byte>(bytes, start, (int)size);

        [MethodImpl(MethodImplOptions.NoInlining)]
        static Span<byte> GrowAndReserve(ParcelBuffer buffer, long size)
        {
            buffer.Grow(size);
            buffer.Position += (int)size;
            return buffer.Written[^(int)size..];
        }
    }

    /// <summary>At least one byte, rounded up to whole words, of which the last is zeroed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> ReservePadded(long size)
    {
        Span<byte> bytes = Reserve((size + 3) & ~3L);
        MemoryMarshal.Write(bytes[^4..], 0);
        return bytes;
    }

    /// <summary>Writes a count, and gives the padded bytes after it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> ReserveCounted(int count, long size)
    {
        Span<byte> bytes = ReservePadded(4 + size);
        MemoryMarshal.Write(bytes, in count);
        return bytes[4..];
    }
}
