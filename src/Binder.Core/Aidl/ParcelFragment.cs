using System.Runtime.InteropServices;

namespace Binder;

/// <summary>A copy of part of a Parcel that outlives it: runs of bytes, with the binders and descriptors between them, which it owns.</summary>
internal sealed class ParcelFragment : IDisposable
{
    private const string What = "a ParcelableHolder";

    private readonly List<object> _pieces = [];
    private readonly ParcelFormat _format;

    private ParcelFragment(ParcelFormat format) => _format = format;

    /// <summary>Takes everything from the reader's position up to <paramref name="end"/>.</summary>
    public static ParcelFragment Capture(ParcelReader reader, int end)
    {
        var fragment = new ParcelFragment(reader.Format);
        ParcelBuffer buffer = reader.Buffer;
        int start = reader.Position;
        while (reader.Position < end)
        {
            int plain = Math.Min(buffer.Limit, end) - reader.Position;
            fragment._pieces.Add(plain > 0 ? reader.ReadRaw(plain)
                : buffer.Objects[buffer.FirstObjectEndingAfter(reader.Position)].Value is SafeHandle ? reader.ReadFileDescriptor()
                : reader.ReadBinder());
        }

        return reader.Position == end ? fragment : throw reader.Fault(BinderStatus.BadValue, start, What, "its contents run past its size");
    }

    /// <summary>Reads a value that has references of its own.</summary>
    public T Decode<T>()
        where T : IParcelable<T>
    {
        using ParcelWriter writer = Parcel.Create(_format);
        writer.WriteInt32(1);
        WriteTo(writer);
        using ParcelReader reader = writer.ToReader();
        return reader.ReadParcelable<T>();
    }

    public void WriteTo(ParcelWriter writer)
    {
        // The sizes inside the bytes count objects as the other transport lays them out.
        if (writer.Format.IsRpc != _format.IsRpc && _pieces.Any(piece => piece is not byte[]))
        {
            throw new BinderException(
                BinderStatus.InvalidOperation, "A ParcelableHolder with binders or descriptors cannot change transport undecoded. Call Get on it first.");
        }

        foreach (object piece in _pieces)
        {
            switch (piece)
            {
                case byte[] bytes: writer.WriteRaw(bytes); break;
                case SafeHandle descriptor: writer.WriteFileDescriptor(descriptor); break;
                default: writer.WriteBinder((IBinder)piece); break;
            }
        }
    }

    public bool HasSameContents(ParcelFragment other) => AidlRuntime.Equal(_pieces, other._pieces);

    public void Dispose() => _pieces.ForEach(piece => (piece as IDisposable)?.Dispose());
}
