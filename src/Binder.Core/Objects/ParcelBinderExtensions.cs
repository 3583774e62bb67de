namespace Binder;

/// <summary>Writes and reads binders in a Parcel.</summary>
public static class ParcelBinderExtensions
{
    /// <summary>Writes an <c>IBinder</c>. The caller still owns its reference and may dispose it at once: the Parcel keeps the object.</summary>
    public static void WriteBinder(this ParcelWriter writer, IBinder binder)
    {
        ArgumentNullException.ThrowIfNull(binder);
        writer.WriteBinderObject((IParcelBinder)binder);
    }

    /// <summary>Writes a <c>@nullable IBinder</c>. Ownership is as for <see cref="WriteBinder"/>.</summary>
    public static void WriteNullableBinder(this ParcelWriter writer, IBinder? binder) => writer.WriteBinderObject((IParcelBinder?)binder);

    /// <summary>Reads an <c>IBinder</c>. The caller owns the reference, which outlives the Parcel.</summary>
    public static IBinder ReadBinder(this ParcelReader reader)
    {
        int start = reader.Position;
        return reader.ReadNullableBinder() ?? throw reader.Fault(BinderStatus.UnexpectedNull, start, "a binder", ParcelFault.UnexpectedNull.Describe());
    }

    /// <summary>Reads a <c>@nullable IBinder</c>. The caller owns the reference, which outlives the Parcel.</summary>
    public static IBinder? ReadNullableBinder(this ParcelReader reader) => (IBinder?)reader.ReadBinderObject();
}
