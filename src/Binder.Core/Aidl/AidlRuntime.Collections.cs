namespace Binder;

public static partial class AidlRuntime
{
    /// <summary>Reads a <c>List&lt;T&gt;</c>.</summary>
    public static List<T> ReadList<T>(ParcelReader reader, Func<ParcelReader, T> readElement) => ReadList(reader, reader.ReadCount(), readElement);

    /// <summary>Reads a <c>@nullable List&lt;T&gt;</c>.</summary>
    public static List<T>? ReadNullableList<T>(ParcelReader reader, Func<ParcelReader, T> readElement) =>
        reader.ReadNullableCount() is { } count ? ReadList(reader, count, readElement) : null;

    /// <summary>Reads a <c>Map&lt;String, T&gt;</c>. Of two entries with one key, the later counts, unless the map holds binders or descriptors.</summary>
    public static Dictionary<string, T> ReadMap<T>(ParcelReader reader, Func<ParcelReader, T> readValue) => ReadMap(reader, reader.ReadCount(), readValue);

    /// <summary>Reads a <c>@nullable Map&lt;String, T&gt;</c>.</summary>
    public static Dictionary<string, T>? ReadNullableMap<T>(ParcelReader reader, Func<ParcelReader, T> readValue) =>
        reader.ReadNullableCount() is { } count ? ReadMap(reader, count, readValue) : null;

    /// <summary>Writes a <c>Map&lt;String, T&gt;</c>.</summary>
    public static void WriteMap<T>(ParcelWriter writer, Dictionary<string, T> map, Action<ParcelWriter, T> writeValue) =>
        WriteNullableMap(writer, map ?? throw new ArgumentNullException(nameof(map)), writeValue);

    /// <summary>Writes a <c>@nullable Map&lt;String, T&gt;</c>.</summary>
    public static void WriteNullableMap<T>(ParcelWriter writer, Dictionary<string, T>? map, Action<ParcelWriter, T> writeValue)
    {
        writer.WriteInt32(map?.Count ?? -1);
        if (map is not null)
        {
            foreach ((string key, T value) in map)
            {
                writer.WriteString(key);
                writeValue(writer, value);
            }
        }
    }

    /// <summary>Reads an untyped <c>List</c>.</summary>
    public static List<object?> ReadList(ParcelReader reader) => ReadList(reader, JavaValue.Read);

    /// <summary>Reads an untyped <c>@nullable List</c>.</summary>
    public static List<object?>? ReadNullableList(ParcelReader reader) => ReadNullableList(reader, JavaValue.Read);

    /// <summary>Writes an untyped <c>List</c>.</summary>
    public static void WriteList(ParcelWriter writer, List<object?> list) => writer.WriteArray(list, JavaValue.Write);

    /// <summary>Writes an untyped <c>@nullable List</c>.</summary>
    public static void WriteNullableList(ParcelWriter writer, List<object?>? list) => writer.WriteNullableArray(list, JavaValue.Write);

    /// <summary>Reads an untyped <c>Map</c>.</summary>
    public static Dictionary<object, object?> ReadMap(ParcelReader reader) => JavaValue.ReadMap(reader, reader.ReadCount());

    /// <summary>Reads an untyped <c>@nullable Map</c>.</summary>
    public static Dictionary<object, object?>? ReadNullableMap(ParcelReader reader) =>
        reader.ReadNullableCount() is { } count ? JavaValue.ReadMap(reader, count) : null;

    /// <summary>Writes an untyped <c>Map</c>.</summary>
    public static void WriteMap(ParcelWriter writer, Dictionary<object, object?> map) =>
        JavaValue.WriteMap(writer, map ?? throw new ArgumentNullException(nameof(map)));

    /// <summary>Writes an untyped <c>@nullable Map</c>.</summary>
    public static void WriteNullableMap(ParcelWriter writer, Dictionary<object, object?>? map) => JavaValue.WriteMap(writer, map);

    /// <summary>Reads a <c>CharSequence</c> that has no styling.</summary>
    public static string ReadCharSequence(ParcelReader reader)
    {
        int start = reader.Position;
        return ReadNullableCharSequence(reader) ??
            throw reader.Fault(BinderStatus.UnexpectedNull, start, "a CharSequence", ParcelFault.UnexpectedNull.Describe());
    }

    /// <summary>Reads a <c>@nullable CharSequence</c> that has no styling.</summary>
    public static string? ReadNullableCharSequence(ParcelReader reader) => reader.ReadBoolean() ? JavaValue.ReadCharSequence(reader) : null;

    /// <summary>Writes a <c>CharSequence</c>.</summary>
    public static void WriteCharSequence(ParcelWriter writer, string text) =>
        WriteNullableCharSequence(writer, text ?? throw new ArgumentNullException(nameof(text)));

    /// <summary>Writes a <c>@nullable CharSequence</c>.</summary>
    public static void WriteNullableCharSequence(ParcelWriter writer, string? text)
    {
        writer.WriteBoolean(text is not null);
        if (text is not null)
        {
            JavaValue.WriteCharSequence(writer, text);
        }
    }

    private static List<T> ReadList<T>(ParcelReader reader, int count, Func<ParcelReader, T> readElement)
    {
        var list = new List<T>(count);
        while (list.Count < count)
        {
            list.Add(readElement(reader));
        }

        return list;
    }

    private static Dictionary<string, T> ReadMap<T>(ParcelReader reader, int count, Func<ParcelReader, T> readValue)
    {
        Dictionary<string, T> map = [];
        int start = reader.Position;
        for (int i = 0; i < count; i++)
        {
            map[reader.ReadString()] = readValue(reader);
        }

        JavaValue.RefuseLostObjects(reader, start, hasRepeatedKey: map.Count != count);
        return map;
    }
}
