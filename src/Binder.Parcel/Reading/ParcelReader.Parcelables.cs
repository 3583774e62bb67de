namespace Binder;

public readonly ref partial struct ParcelReader
{
    /// <summary>Reads a parcelable or a union: the marker that says it is not null, then its body.</summary>
    public T ReadParcelable<T>()
        where T : IParcelable<T>
    {
        TakeNonNullMarker("a parcelable");
        Deepen(ref _buffer.ParcelableDepth);
        T value = T.ReadFrom(this);
        Buffer.ParcelableDepth--;
        return value;
    }

    /// <summary>Reads a parcelable or a union that may be null.</summary>
    public T? ReadNullableParcelable<T>()
        where T : class, IParcelable<T> => TakeNull(marker: 0) ? null : ReadParcelable<T>();

    /// <summary>
    /// Enters a block whose first word is its size. Reads stop at its end, and <see cref="Remaining"/> is 0 where an older writer's
    /// fields ran out.
    /// </summary>
    public SizedBlock BeginSized()
    {
        ParcelBuffer buffer = Buffer;
        var block = new SizedBlock(buffer.Position, buffer.End);
        Deepen(ref buffer.BlockDepth);
        buffer.End = ReadBlockEnd("a parcelable");
        buffer.Limit = Math.Min(buffer.Limit, buffer.End);
        return block;
    }

    /// <summary>Leaves a block, skipping any fields of a newer writer.</summary>
    public void EndSized(SizedBlock block)
    {
        ParcelBuffer buffer = Buffer;
        int end = buffer.End;
        if (buffer.BlockDepth == 0 || block.OuterEnd < end || block.OuterEnd > _data.Length)
        {
            throw new ArgumentException("This is not the block that is open.", nameof(block));
        }

        buffer.BlockDepth--;
        buffer.End = block.OuterEnd;
        buffer.Seek(end);
    }

    private int ReadBlockEnd(string what)
    {
        int start = Position;
        int size = Get<int>();
        if (size < 4 || size % 4 != 0 || size > _buffer.End - start)
        {
            _buffer.Position = start;
            throw Fault(BinderStatus.BadValue, start, what, $"its size, {size}, is not a whole number of words within the data");
        }

        return start + size;
    }

    private void TakeNonNullMarker(string what)
    {
        if (Get<int>() is not 1 and var marker)
        {
            _buffer.Position -= 4;
            Throw(_buffer, marker == 0 ? ParcelFault.UnexpectedNull : ParcelFault.BadMarker, what);
        }
    }

    private void Deepen(ref int depth)
    {
        if (Parcel.IsTooDeep(depth + 1))
        {
            throw Fault(BinderStatus.BadValue, _buffer.Position, "a parcelable", $"it is nested {Parcel.DescribeTooDeep(depth + 1)}");
        }

        depth++;
    }
}
