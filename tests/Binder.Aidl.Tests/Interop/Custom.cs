using Binder;

namespace Interop;

/// <summary>The type behind Custom.aidl, which has no body: a number and a C string, with no size before them.</summary>
public sealed record Custom(int Number, string Text) : IParcelable<Custom>
{
    public static Custom ReadFrom(ParcelReader reader) => new(reader.ReadInt32(), reader.ReadCString());

    public void WriteTo(ParcelWriter writer)
    {
        writer.WriteInt32(Number);
        writer.WriteCString(Text);
    }
}
