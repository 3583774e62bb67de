namespace Binder;

/// <summary>A value that writes itself to a Parcel and reads itself back.</summary>
/// <remarks>
/// Both methods handle the body only; the null marker before it belongs to <see cref="ParcelWriter.WriteParcelable"/> and
/// <see cref="ParcelReader.ReadParcelable"/>. A structured AIDL parcelable wraps its fields in <see cref="ParcelWriter.BeginSized"/>
/// and <see cref="ParcelWriter.EndSized"/>, so that readers of other versions can skip or default fields.
/// </remarks>
/// <typeparam name="TSelf">The implementing type.</typeparam>
public interface IParcelable<TSelf>
    where TSelf : IParcelable<TSelf>
{
    /// <summary>Reads the body of one value.</summary>
    static abstract TSelf ReadFrom(ParcelReader reader);

    /// <summary>Writes the body of this value.</summary>
    void WriteTo(ParcelWriter writer);
}
