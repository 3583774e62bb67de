using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>The pooled owner behind a writer or a reader. All their state lives here, so copies of a cursor agree.</summary>
/// <remarks>
/// Cursors are ref structs and cannot leave their thread, so neither the pool nor this class needs a lock. A cursor is valid while its
/// generation matches; the counter is too wide to wrap.
/// </remarks>
internal sealed class ParcelBuffer
{
    private const int MaxPooled = 16;
    private const int MaxKeptObjects = 64;

    /// <summary>Larger arrays go back to the shared pool, which trims. Kept here, one would in time settle in every Parcel of every thread.</summary>
    private const int MaxKeptBytes = 16 << 10;

    /// <summary>An <c>out</c> array's length has no bytes behind it, so one Parcel may ask for only this many in all.</summary>
    public const int MaxOutBytes = 1_000_000;

    [ThreadStatic]
    private static ParcelBuffer? t_pool;

    private ParcelBuffer? _next;
    private int _pooled;
    private List<byte[]>? _outgrown;

    public long Generation;
    public ParcelFormat Format = ParcelFormat.Default;

    /// <summary>What a writer writes to. A transport may also receive into it.</summary>
    public byte[] Bytes = [];

    /// <summary>A writer's length, or a reader's position.</summary>
    public int Position;

    /// <summary>Where the innermost sized block, or the data, ends.</summary>
    public int End;

    /// <summary>Where plain reads must stop: <see cref="End"/> or the next object. Never before <see cref="Position"/>.</summary>
    public int Limit;

    /// <summary>Each array element takes a word of its own, so nested arrays that claim more in total are lying.</summary>
    public int ElementsLeft;
    public int OutBytesLeft;
    public int ParcelableDepth;
    public int BlockDepth;

    /// <summary>Sorted by offset.</summary>
    public ParcelObject[] Objects = [];
    public int ObjectCount;

    public IParcelSource? Source;

    /// <summary>For <see cref="Source"/> to recognise the data by.</summary>
    public ulong SourceToken;

    /// <summary>Set while a handler has the Parcel: the transport frees it afterwards, and the handler cannot.</summary>
    public bool IsLent;
    public bool IsSensitive;

    /// <summary>The call that this is the request or reply of, for messages and metrics.</summary>
    public string? Interface;
    public string? Method;

    /// <summary>Behind every reader of nothing, on all threads. It is never freed, and its position can only be 0.</summary>
    public static ParcelBuffer Empty { get; } = new() { IsLent = true };

    public Span<byte> Written => Bytes.AsSpan(0, Position);

    public Span<ParcelObject> ObjectTable => Objects.AsSpan(0, ObjectCount);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ParcelBuffer Rent(ParcelFormat format)
    {
        ref ParcelBuffer? pool = ref t_pool;
        ParcelBuffer buffer = pool ?? new ParcelBuffer();
        pool = buffer._next;
        if (buffer.Format != format)
        {
            buffer.Format = format;
        }

        return buffer;
    }

    /// <summary>What a reader's data must be. The runtime's vector code misreads text that lies at an odd address.</summary>
    public static bool IsAligned(ReadOnlySpan<byte> data) =>
        Unsafe.ByteOffset(ref Unsafe.NullRef<byte>(), ref MemoryMarshal.GetReference(data)) % sizeof(int) == 0;

    /// <summary>Ends every cursor, releases what the Parcel holds, and pools it on this thread.</summary>
    public void Return()
    {
        Clear();
        ref ParcelBuffer? pool = ref t_pool;
        _pooled = (pool?._pooled ?? 0) + 1;
        if (_pooled <= MaxPooled)
        {
            // Parcels mostly come back in the order that they left, and the test costs less than a write barrier.
            if (_next != pool)
            {
                _next = pool;
            }

            pool = this;
        }
    }

    /// <summary>Ends every cursor and releases what the Parcel holds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Clear()
    {
        Generation++;
        if (ObjectCount != 0 || Source is not null || IsSensitive || _outgrown is not null || Bytes.Length > MaxKeptBytes)
        {
            ReleaseResources();
        }

        Position = ParcelableDepth = BlockDepth = 0;
        IsLent = false;
        Interface = Method = null;
    }

    /// <summary>Empties a writer's Parcel, and leaves its cursors valid.</summary>
    public void Truncate()
    {
        ReleaseObjects();
        Position = ParcelableDepth = BlockDepth = 0;
    }

    /// <summary>Moves a written Parcel into this cleared one, and frees it. Storage is swapped, so that neither side has to allocate.</summary>
    public void TakeOver(ParcelBuffer other)
    {
        (Bytes, other.Bytes) = (other.Bytes, Bytes);
        (Objects, other.Objects) = (other.Objects, Objects);
        (ObjectCount, other.ObjectCount) = (other.ObjectCount, 0);
        (Format, Position, IsSensitive, Interface, Method) = (other.Format, other.Position, other.IsSensitive, other.Interface, other.Method);
        other.Return();
    }

    /// <summary>Call after the objects are added, with data that <see cref="IsAligned"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ParcelReader StartReading(ReadOnlySpan<byte> data)
    {
        Position = ParcelableDepth = BlockDepth = 0;
        End = data.Length;
        Limit = ObjectCount == 0 ? data.Length : Math.Min(Objects[0].Offset, data.Length);
        ElementsLeft = data.Length / 4;
        OutBytesLeft = MaxOutBytes;
        return new ParcelReader(this, data);
    }

    /// <summary>Moves a reader to a position that is not past <see cref="End"/>.</summary>
    public void Seek(int position)
    {
        Position = position;
        int next = FirstObjectEndingAfter(position);
        Limit = next == ObjectCount ? End : Math.Max(position, Math.Min(End, Objects[next].Offset));
    }

    /// <summary>An index into the table; <see cref="ObjectCount"/> when there is no such object.</summary>
    public int FirstObjectEndingAfter(int position)
    {
        int low = 0, high = ObjectCount;
        while (low < high)
        {
            int middle = (low + high) >>> 1;
            (low, high) = Objects[middle].Offset + Objects[middle].Size > position ? (low, middle) : (middle + 1, high);
        }

        return low;
    }

    /// <summary>Adds an object that overlaps no other. A binder must be retained, and a written descriptor must have a reference added.</summary>
    public void AddObject(int offset, int size, object value, ObjectHold hold)
    {
        if (ObjectCount == Objects.Length)
        {
            Array.Resize(ref Objects, Math.Max(4, ObjectCount * 2));
        }

        int index = ObjectCount == 0 || Objects[ObjectCount - 1].Offset < offset ? ObjectCount : FirstObjectEndingAfter(offset);
        Array.Copy(Objects, index, Objects, index + 1, ObjectCount - index);
        Objects[index] = new ParcelObject { Offset = offset, Size = size, Value = value, Hold = hold };
        ObjectCount++;
    }

    public bool HoldsDescriptor()
    {
        foreach (ParcelObject entry in ObjectTable)
        {
            if (entry.Value is SafeHandle)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Makes room for <paramref name="size"/> more bytes after <see cref="Position"/>.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public void Grow(long size)
    {
        long needed = Position + size;
        if (needed > Parcel.MaxLength)
        {
            throw new TransactionTooLargeException($"A Parcel of {needed} bytes is over the limit of {Parcel.MaxLength}. Send bulk data through a file descriptor.");
        }

        byte[] old = Bytes;
        Bytes = ArrayPool<byte>.Shared.Rent((int)Math.Clamp(old.Length * 2L, Math.Max(needed, 256), Parcel.MaxLength));
        old.AsSpan(0, Position).CopyTo(Bytes);

        // A borrowed span may still point into the old array, so nobody else may have it until the Parcel is disposed.
        if (old.Length != 0)
        {
            (_outgrown ??= SpareList.Take()).Add(old);
        }
    }

    [DoesNotReturn]
    public static void ThrowDisposed() =>
        throw new ObjectDisposedException(nameof(Parcel), "The Parcel was disposed or sent, or the call that it belongs to has ended.");

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void ReleaseResources()
    {
        ReleaseObjects();
        if (Source is { } source)
        {
            Source = null;
            source.Free(this);
        }

        if (_outgrown is { } outgrown)
        {
            _outgrown = null;
            foreach (byte[] array in outgrown)
            {
                ArrayPool<byte>.Shared.Return(array, IsSensitive);
            }

            SpareList.Put(outgrown);
        }

        if (IsSensitive)
        {
            IsSensitive = false;
            Array.Clear(Bytes);
        }

        if (Bytes.Length > MaxKeptBytes)
        {
            ArrayPool<byte>.Shared.Return(Bytes);
            Bytes = [];
        }
    }

    private void ReleaseObjects()
    {
        foreach (ref ParcelObject entry in ObjectTable)
        {
            entry.Release();
            entry = default;
        }

        ObjectCount = 0;
        if (Objects.Length > MaxKeptObjects)
        {
            Objects = [];
        }
    }

    /// <summary>Keeps large calls, which grow their Parcel every time, free of allocation.</summary>
    private static class SpareList
    {
        [ThreadStatic]
        private static List<byte[]>? t_spare;

        public static List<byte[]> Take()
        {
            List<byte[]> list = t_spare ?? [];
            t_spare = null;
            return list;
        }

        public static void Put(List<byte[]> list)
        {
            list.Clear();
            t_spare = list;
        }
    }
}
