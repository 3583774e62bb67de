using System.Runtime.InteropServices;

namespace Binder;

/// <summary>A copy of part of a Parcel that outlives it: runs of bytes, with the binders and descriptors between them, which it owns.</summary>
internal sealed class ParcelFragment : IDisposable
{
    private const string What = "a ParcelableHolder";

    private readonly List<object> _pieces = [];
    private readonly ParcelFormat _format;

    /// <summary>Before RPC version 2 no table lists the binders, so they stay addresses in the bytes, which only their session can resolve.</summary>
    private IParcelSource? _session;

    private ParcelFragment(ParcelFormat format, IParcelSource? session) => (_format, _session) = (format, session);

    /// <summary>Takes everything from the reader's position up to <paramref name="end"/>.</summary>
    public static ParcelFragment Capture(ParcelReader reader, int end)
    {
        ParcelBuffer buffer = reader.Buffer;
        var fragment = new ParcelFragment(reader.Format, reader.Format.IsRpc ? buffer.Source : null);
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
        using ParcelReader reader = Open();

        // Only one read may resolve addresses, since it takes over the counts that the sender gave.
        reader.Buffer.Source = Interlocked.Exchange(ref _session, null);
        try
        {
            return reader.ReadParcelable<T>();
        }
        catch
        {
            AidlRuntime.DisposeObjects(reader);
            throw;
        }
    }

    public bool DecodesTo<T>(T value)
        where T : IParcelable<T>
    {
        using ParcelReader reader = Open();
        try
        {
            return AidlRuntime.Equal(value, reader.ReadParcelable<T>());
        }
        catch (ParcelException)
        {
            return false;
        }
        finally
        {
            AidlRuntime.DisposeObjects(reader);
        }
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

    public void Dispose() => _pieces.ForEach(AidlRuntime.Release);

    /// <summary>A Parcel that owns copies of the objects, as one from a transport does, so that whatever was read of it can be released.</summary>
    private ParcelReader Open()
    {
        using ParcelWriter writer = Parcel.Create(_format);
        writer.WriteInt32(1);
        WriteTo(writer);
        foreach (ref ParcelObject entry in writer.Buffer.ObjectTable)
        {
            object copy = entry.Value is SafeHandle descriptor ? FileDescriptors.Duplicate(descriptor) : ((IBinder)entry.Value).Duplicate();
            (copy as IParcelBinder)?.Retain();
            entry.Release();
            (entry.Value, entry.Hold) = (copy, ObjectHold.Unclaimed);
        }

        return writer.ToReader();
    }
}
