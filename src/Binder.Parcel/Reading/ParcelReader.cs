using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>Reads values from a Parcel, in place. Copies share the Parcel and its position, so pass it by value.</summary>
/// <remarks>
/// The bytes are untrusted: a read that they cannot satisfy throws <see cref="ParcelException"/>, or from a <c>Try</c> method returns
/// the status and leaves the position alone. A span from a <c>Borrow</c> method is valid only until the Parcel is disposed.
/// </remarks>
public readonly ref partial struct ParcelReader : IDisposable
{
    private readonly ReadOnlySpan<byte> _data;
    private readonly ParcelBuffer _buffer;
    private readonly long _generation;

    internal ParcelReader(ParcelBuffer buffer, ReadOnlySpan<byte> data)
    {
        _data = data;
        _buffer = buffer;
        _generation = buffer.Generation;
    }

    /// <summary>The size of the whole Parcel, in bytes.</summary>
    public int Length => _data.Length;

    /// <summary>The bytes left in the Parcel, or in the sized block that is being read.</summary>
    public int Remaining => Buffer.End - _buffer.Position;

    /// <summary>The layout of this Parcel's tokens and objects.</summary>
    public ParcelFormat Format => Buffer.Format;

    /// <summary>The offset of the next read. It can be set to the end of the Parcel or of the sized block that is being read, or to a multiple of 4 before it.</summary>
    public int Position
    {
        get => Buffer.Position;
        set
        {
            ParcelBuffer buffer = Buffer;
            ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)value, (uint)buffer.End, nameof(value));
            if (value % sizeof(int) != 0 && value != buffer.End)
            {
                throw new ArgumentOutOfRangeException(nameof(value), value, "Every value in a Parcel starts at a multiple of 4.");
            }

            if (value < buffer.Position)
            {
                buffer.ElementsLeft = (int)Math.Min(_data.Length / 4, buffer.ElementsLeft + ((buffer.Position - value + 3L) / 4));
            }

            buffer.Seek(value);
        }
    }

    internal static ParcelReader Empty => new(ParcelBuffer.Empty, default);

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

    /// <summary>Frees the Parcel and the objects in it that nobody read, unless that has happened or it is the request that a handler was given.</summary>
    public void Dispose()
    {
        if (_buffer is { IsLent: false } buffer && buffer.Generation == _generation)
        {
            buffer.Return();
        }
    }

    /// <summary>All of the Parcel's bytes, whatever the position; valid until it is disposed.</summary>
    public ReadOnlySpan<byte> BorrowBytes()
    {
        _ = Buffer;
        return _data;
    }

    /// <summary>A copy of all of the Parcel's bytes.</summary>
    public byte[] ToArray() => BorrowBytes().ToArray();

    /// <summary>Reads a <c>boolean</c>: any word but zero is true.</summary>
    public bool ReadBoolean() => Get<int>() != 0;

    /// <summary>Reads a <c>byte</c>, which is signed in AIDL.</summary>
    public sbyte ReadByte() => (sbyte)Get<int>();

    /// <summary>Reads a <c>char</c>.</summary>
    public char ReadChar() => (char)Get<int>();

    /// <summary>Reads an <c>int</c>.</summary>
    public int ReadInt32() => Get<int>();

    /// <summary>Reads an unsigned 32-bit integer.</summary>
    public uint ReadUInt32() => Get<uint>();

    /// <summary>Reads a <c>long</c>.</summary>
    public long ReadInt64() => Get<long>();

    /// <summary>Reads an unsigned 64-bit integer.</summary>
    public ulong ReadUInt64() => Get<ulong>();

    /// <summary>Reads a <c>float</c>.</summary>
    public float ReadSingle() => Get<float>();

    /// <summary>Reads a <c>double</c>.</summary>
    public double ReadDouble() => Get<double>();

    /// <summary>Reads an <c>int</c>, without throwing on bad data.</summary>
    public BinderStatus TryReadInt32(out int value) => TryGet(out value).ToStatus();

    /// <summary>Reads a <c>long</c>, without throwing on bad data.</summary>
    public BinderStatus TryReadInt64(out long value) => TryGet(out value).ToStatus();

    /// <summary>Lends bytes that have no length before them, and skips their padding.</summary>
    public ReadOnlySpan<byte> BorrowRaw(int length)
    {
        ParcelBuffer buffer = Buffer;
        Check(length < 0 ? ParcelFault.NegativeLength : Measure(buffer, Pad(length), ParcelFault.Truncated), "raw bytes");
        return Advance(buffer, (int)Pad(length))[..length];
    }

    /// <summary>Copies bytes that have no length before them, and skips their padding.</summary>
    public byte[] ReadRaw(int length) => BorrowRaw(length).ToArray();

    /// <summary>The exception for a fault that the caller found in the value at <paramref name="offset"/>.</summary>
    internal ParcelException Fault(BinderStatus status, int offset, string what, string why) => Fault(_buffer, status, offset, what, why);

    private static ParcelException Fault(ParcelBuffer buffer, BinderStatus status, int offset, string what, string why)
    {
        string call = buffer.Interface is null ? "" : $" of {buffer.Interface}{(buffer.Method is null ? "" : ".")}{buffer.Method}";
        return new ParcelException(status, offset, $"Cannot read {what} at offset {offset}{call}: {why}.") { InRequest = buffer.IsLent };
    }

    private static long Pad(long size) => (size + 3) & ~3L;

    /// <summary>Whether <paramref name="size"/> plain bytes follow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ParcelFault Measure(ParcelBuffer buffer, long size, ParcelFault beyondEnd) =>
        buffer.Position + size <= buffer.Limit ? ParcelFault.None
        : buffer.Position + size <= buffer.End ? ParcelFault.OverlapsObject
        : beyondEnd;

    // Static, so that a caller's reader can stay in registers.
    [DoesNotReturn]
    private static void Throw(ParcelBuffer buffer, ParcelFault fault, string what) =>
        throw Fault(buffer, fault.ToStatus(), buffer.Position, what, fault.Describe());

    [DoesNotReturn]
    private static void ThrowShort(ParcelBuffer buffer, int size) =>
        throw Fault(buffer, Measure(buffer, size, ParcelFault.Truncated).ToStatus(), buffer.Position, $"a value of {size} bytes",
            Measure(buffer, size, ParcelFault.Truncated).Describe());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Check(ParcelFault fault, string what)
    {
        if (fault != ParcelFault.None)
        {
            Throw(_buffer, fault, what);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<byte> Advance(ParcelBuffer buffer, int size)
    {
        int start = buffer.Position;
        buffer.Position = start + size;
        return _data.Slice(start, size);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T Get<T>()
        where T : unmanaged
    {
        ParcelBuffer buffer = Buffer;
        if (buffer.Limit - buffer.Position < Unsafe.SizeOf<T>())
        {
            ThrowShort(buffer, Unsafe.SizeOf<T>());
        }

        return MemoryMarshal.Read<T>(Advance(buffer, Unsafe.SizeOf<T>()));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ParcelFault TryGet<T>(out T value)
        where T : unmanaged
    {
        ParcelBuffer buffer = Buffer;
        ParcelFault fault = Measure(buffer, Unsafe.SizeOf<T>(), ParcelFault.Truncated);
        value = fault == ParcelFault.None ? MemoryMarshal.Read<T>(Advance(buffer, Unsafe.SizeOf<T>())) : default;
        return fault;
    }

    /// <summary>Takes a count, that many units, an optional terminator and the padding. On a fault it takes nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ParcelFault TakeCounted(int unitSize, bool terminated, out ReadOnlySpan<byte> units)
    {
        ParcelBuffer buffer = Buffer;
        int start = buffer.Position;
        units = default;
        if (buffer.Limit - start < 4)
        {
            return Measure(buffer, 4, ParcelFault.Truncated);
        }

        int count = MemoryMarshal.Read<int>(_data.Slice(start, 4));
        if (count < 0)
        {
            return count == -1 ? ParcelFault.UnexpectedNull : ParcelFault.NegativeLength;
        }

        // The next read waits for this sum, so its constants are added first.
        long length = (uint)count * (long)unitSize;
        long size = (length + (4 + (terminated ? unitSize : 0) + 3)) & ~3L;
        if (start + size > buffer.Limit)
        {
            return Measure(buffer, size, ParcelFault.LengthBeyondData);
        }

        int end = start + 4 + (int)length;
        if (terminated && (unitSize == 1 ? _data[end] : MemoryMarshal.Read<ushort>(_data.Slice(end, 2))) != 0)
        {
            return ParcelFault.NoTerminator;
        }

        units = _data.Slice(start + 4, (int)length);
        buffer.Position = start + (int)size;
        return ParcelFault.None;
    }

    /// <summary>Takes the next word if it is <paramref name="marker"/>, which stands for null.</summary>
    private bool TakeNull(int marker = -1)
    {
        bool isNull = Get<int>() == marker;
        if (!isNull)
        {
            _buffer.Position -= 4;
        }

        return isNull;
    }
}
