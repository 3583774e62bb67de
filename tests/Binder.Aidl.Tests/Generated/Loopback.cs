namespace Binder.Aidl.Tests.Generated;

internal static class Loopback
{
    /// <summary>A real proxy for a local service, so that calls go through Parcels.</summary>
    public static T Proxy<T>(IBinder service)
        where T : class, IBinderInterface<T> => T.CreateProxy(service);

    public static byte[] Encode<T>(T value, ParcelFormat format = null)
        where T : IParcelable<T>
    {
        using ParcelWriter writer = Parcel.Create(format);
        writer.WriteParcelable(value);
        return writer.ToArray();
    }

    public static T Decode<T>(byte[] bytes, ParcelFormat format = null)
        where T : IParcelable<T>
    {
        using ParcelReader reader = Parcel.Read(bytes, format);
        T value = reader.ReadParcelable<T>();
        Assert.Equal(0, reader.Remaining);
        return value;
    }

    public static byte[] Words(params int[] words) => [.. words.SelectMany(BitConverter.GetBytes)];
}
