using System.Runtime.InteropServices;

namespace Binder.Fuzz.Rig;

/// <summary>Checks that decoded values survive encoding, and owns the binders and descriptors in them. Any other that stays open has leaked.</summary>
internal sealed class Values(ParcelFormat format) : IDisposable
{
    private readonly List<object?> _owned = [];

    /// <summary>False once a value was too deep to encode, as then its objects could not be found.</summary>
    public bool OwnsAll { get; private set; } = true;

    public T Own<T>(T reference)
        where T : IBinder?
    {
        _owned.Add(reference);
        return reference;
    }

    public T Take<T>(T value)
        where T : IParcelable<T> => Take(value, static reader => reader.ReadParcelable<T>(), static (writer, value) => writer.WriteParcelable(value));

    public T Take<T>(T value, Func<ParcelReader, T> read, Action<ParcelWriter, T> write)
    {
        using ParcelWriter first = Parcel.Create(format);
        try
        {
            write(first, value);
        }
        catch (BinderException tooDeep) when (tooDeep.Status == BinderStatus.BadValue)
        {
            // Defaults and opened holders can add levels to a value that arrived at the limit.
            OwnsAll = false;
            return value;
        }

        byte[] bytes = first.ToArray();
        bool hasDescriptors = OwnObjects(first);
        using ParcelReader reader = first.ToReader();
        using ParcelWriter second = Parcel.Create(format);
        try
        {
            T copy = read(reader);
            write(second, copy);
            OwnObjects(second);
            Finding.Unless(reader.Remaining == 0 && second.BorrowBytes().SequenceEqual(bytes), "A value changed when it was encoded again.");
            Finding.Unless(AidlRuntime.Equal(value, copy) || hasDescriptors, "A value is not equal to its copy.");
            Finding.Unless(AidlRuntime.Hash(value) == AidlRuntime.Hash(copy) || hasDescriptors, "Equal values have different hash codes.");
        }
        catch (BinderException exception)
        {
            throw new Finding($"A value cannot be decoded from its own encoding: {exception}");
        }

        Finding.Unless(!AidlRuntime.Show(value).Any(char.IsControl), "A value prints with a control character.");
        return value;
    }

    public void Dispose()
    {
        foreach (object? owned in _owned)
        {
            (owned as SafeHandle)?.Dispose();
            (owned as IBinder)?.Release();
        }

        _owned.Clear();
    }

    private bool OwnObjects(ParcelWriter writer)
    {
        foreach (ParcelObject entry in writer.Buffer.ObjectTable)
        {
            _owned.Add(entry.Value);
        }

        return writer.Buffer.HoldsDescriptor();
    }
}
