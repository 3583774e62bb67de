using System.Runtime.InteropServices;

namespace Binder;

public readonly ref partial struct ParcelWriter
{
    /// <summary>Writes a parcelable or a union: the marker that says it is not null, then its body.</summary>
    public void WriteParcelable<T>(T value)
        where T : IParcelable<T>
    {
        if (value is null)
        {
            throw new ArgumentNullException(nameof(value));
        }

        Put(1);
        Deepen(ref _buffer.ParcelableDepth);
        value.WriteTo(this);
        Buffer.ParcelableDepth--;
    }

    /// <summary>Writes a parcelable or a union that may be null.</summary>
    public void WriteNullableParcelable<T>(T? value)
        where T : class, IParcelable<T>
    {
        if (value is null)
        {
            Put(0);
        }
        else
        {
            WriteParcelable(value);
        }
    }

    /// <summary>Starts a block whose first word is its size, as around the fields of a structured parcelable.</summary>
    public SizedBlock BeginSized()
    {
        var block = new SizedBlock(Buffer.Position, 0);
        Deepen(ref _buffer.BlockDepth);
        Put(0);
        return block;
    }

    /// <summary>Ends a block, and fills in its size.</summary>
    public void EndSized(SizedBlock block)
    {
        ParcelBuffer buffer = Buffer;
        MemoryMarshal.Write(buffer.Written[block.Start..], buffer.Position - block.Start);
        buffer.BlockDepth--;
    }

    private static void Deepen(ref int depth)
    {
        if (Parcel.IsTooDeep(++depth))
        {
            throw new BinderException(BinderStatus.BadValue, $"Parcelables nest {Parcel.DescribeTooDeep(depth)}. Does one contain itself?");
        }
    }
}
