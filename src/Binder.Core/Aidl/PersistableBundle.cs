using System.Collections;

namespace Binder;

/// <summary>
/// Android's <c>PersistableBundle</c>: named values, each a <c>bool</c>, <c>int</c>, <c>long</c>, <c>double</c> or <c>string</c>,
/// an array of one of those, another bundle, or null.
/// </summary>
public sealed class PersistableBundle : IParcelable<PersistableBundle>, IEquatable<PersistableBundle>, IEnumerable<KeyValuePair<string, object?>>
{
    private const int JavaMagic = 0x4C444E42;
    private const int NativeMagic = 0x4C444E44;

    /// <summary>What a bundle may hold, in the order in which libbinder writes it.</summary>
    private static readonly JavaTag?[] s_tags =
    [
        JavaTag.Boolean, JavaTag.Int, JavaTag.Long, JavaTag.Double, JavaTag.String, JavaTag.BooleanArray, JavaTag.IntArray,
        JavaTag.LongArray, JavaTag.DoubleArray, JavaTag.StringArray, JavaTag.PersistableBundle, JavaTag.Null,
    ];

    private readonly Dictionary<string, object?> _values = [];

    /// <summary>The number of values.</summary>
    public int Count => _values.Count;

    /// <summary>The value under a key, or null if there is none.</summary>
    /// <exception cref="ArgumentException">A bundle cannot hold a value of that type.</exception>
    public object? this[string key]
    {
        get => _values.GetValueOrDefault(key);
        set => _values[key] = s_tags.Contains(JavaValue.TagOf(value)) ? value : throw new ArgumentException(
            $"A PersistableBundle cannot hold a {value!.GetType()}. Use bool, int, long, double, string, an array of one, or a bundle.", nameof(value));
    }

    /// <summary>Removes a value, and tells whether it was there.</summary>
    public bool Remove(string key) => _values.Remove(key);

    /// <inheritdoc/>
    public static PersistableBundle ReadFrom(ParcelReader reader)
    {
        const string What = "a PersistableBundle";
        var bundle = new PersistableBundle();
        int start = reader.Position;
        int length = reader.ReadInt32();
        if (length == 0)
        {
            return bundle;
        }

        if (reader.ReadInt32() is not (JavaMagic or NativeMagic))
        {
            throw reader.Fault(BinderStatus.BadValue, start, What, "it does not begin with a bundle's magic number");
        }

        for (int count = reader.ReadCount(); count > 0; count--)
        {
            string key = reader.ReadString();
            var tag = (JavaTag)reader.ReadInt32();
            bundle._values[key] = s_tags.Contains(tag)
                ? JavaValue.Read(reader, tag)
                : throw reader.Fault(BinderStatus.BadType, reader.Position - 4, What, $"it cannot hold a value with the tag {(int)tag}");
        }

        if (length != reader.Position - start - 8)
        {
            throw reader.Fault(BinderStatus.BadValue, start, What, $"its length, {length}, is not that of its contents");
        }

        _ = HasIntentFlag(reader.Format) && reader.ReadBoolean();
        return bundle;
    }

    /// <inheritdoc/>
    public void WriteTo(ParcelWriter writer)
    {
        int start = JavaValue.BeginLength(writer);
        if (Count == 0)
        {
            return;
        }

        // This magic number tells Java that the keys are not in the order of its hash codes.
        writer.WriteInt32(NativeMagic);
        writer.WriteInt32(Count);
        foreach ((string key, object? value) in _values
            .OrderBy(entry => Array.IndexOf(s_tags, JavaValue.TagOf(entry.Value)))
            .ThenBy(entry => entry.Key, StringComparer.Ordinal))
        {
            writer.WriteString(key);
            JavaValue.Write(writer, value);
        }

        JavaValue.EndLength(writer, start, uncounted: 4);
        if (HasIntentFlag(writer.Format))
        {
            writer.WriteBoolean(false);
        }
    }

    /// <inheritdoc/>
    public IEnumerator<KeyValuePair<string, object?>> GetEnumerator() => _values.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <inheritdoc/>
    public bool Equals(PersistableBundle? other) => AidlRuntime.Equal(_values, other?._values);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => Equals(obj as PersistableBundle);

    /// <inheritdoc/>
    public override int GetHashCode() => AidlRuntime.Hash(_values);

    /// <inheritdoc/>
    public override string ToString() => AidlRuntime.Show(_values);

    private static bool HasIntentFlag(ParcelFormat format) => format.Version >= AndroidVersion.Android16;
}
