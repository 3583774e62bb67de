using System.Collections;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>The tags that Java's Parcel puts before a value of an untyped List, Map or Bundle. Those left out need Java's classes.</summary>
internal enum JavaTag
{
    Null = -1,
    String = 0,
    Int = 1,
    Map = 2,
    Short = 5,
    Long = 6,
    Float = 7,
    Double = 8,
    Boolean = 9,
    CharSequence = 10,
    List = 11,
    ByteArray = 13,
    StringArray = 14,
    Binder = 15,
    ObjectArray = 17,
    IntArray = 18,
    LongArray = 19,
    Byte = 20,
    BooleanArray = 23,
    PersistableBundle = 25,
    DoubleArray = 28,
    Char = 29,
    CharArray = 31,
    FloatArray = 32,
}

/// <summary>Reads and writes tagged values.</summary>
internal static class JavaValue
{
    private const int PlainText = 1;

    public static JavaTag? TagOf(object? value) => value switch
    {
        null => JavaTag.Null,
        string => JavaTag.String,
        int => JavaTag.Int,
        short => JavaTag.Short,
        long => JavaTag.Long,
        float => JavaTag.Float,
        double => JavaTag.Double,
        bool => JavaTag.Boolean,
        sbyte => JavaTag.Byte,
        char => JavaTag.Char,
        byte[] => JavaTag.ByteArray,
        string[] => JavaTag.StringArray,
        int[] => JavaTag.IntArray,
        long[] => JavaTag.LongArray,
        bool[] => JavaTag.BooleanArray,
        double[] => JavaTag.DoubleArray,
        char[] => JavaTag.CharArray,
        float[] => JavaTag.FloatArray,
        object[] => JavaTag.ObjectArray,
        IBinder or IBinderInterface => JavaTag.Binder,
        PersistableBundle => JavaTag.PersistableBundle,
        IDictionary => JavaTag.Map,
        IList => JavaTag.List,
        _ => null,
    };

    public static object? Read(ParcelReader reader) => Read(reader, (JavaTag)reader.ReadInt32());

    public static object? Read(ParcelReader reader, JavaTag tag) => tag switch
    {
        JavaTag.Null => null,
        JavaTag.String => reader.ReadNullableString(),
        JavaTag.Int => reader.ReadInt32(),
        JavaTag.Short => (short)reader.ReadInt32(),
        JavaTag.Long => reader.ReadInt64(),
        JavaTag.Float => reader.ReadSingle(),
        JavaTag.Double => reader.ReadDouble(),
        JavaTag.Boolean => reader.ReadBoolean(),
        JavaTag.Byte => reader.ReadByte(),
        JavaTag.Char => reader.ReadChar(),
        JavaTag.CharSequence => ReadCharSequence(reader),
        JavaTag.ByteArray => reader.ReadNullableArray<byte>(),
        JavaTag.StringArray => reader.ReadNullableArray(static reader => reader.ReadNullableString()),
        JavaTag.IntArray => reader.ReadNullableArray<int>(),
        JavaTag.LongArray => reader.ReadNullableArray<long>(),
        JavaTag.BooleanArray => reader.ReadNullableArray<bool>(),
        JavaTag.DoubleArray => reader.ReadNullableArray<double>(),
        JavaTag.CharArray => reader.ReadNullableArray<char>(),
        JavaTag.FloatArray => reader.ReadNullableArray<float>(),
        JavaTag.Binder => reader.ReadNullableBinder(),
        JavaTag.Map or JavaTag.List or JavaTag.ObjectArray or JavaTag.PersistableBundle => ReadNested(reader, tag),
        _ => throw reader.Fault(BinderStatus.BadType, reader.Position - 4, "a tagged value", $"its tag, {(int)tag}, is unknown or needs a Java class"),
    };

    public static void Write(ParcelWriter writer, object? value)
    {
        JavaTag tag = TagOf(value) ?? throw new ArgumentException(
            $"An untyped List or Map cannot hold a {value!.GetType()}. Use primitives, strings, arrays of them, binders, lists and maps.", nameof(value));
        writer.WriteInt32((int)tag);
        switch (value)
        {
            case null: break;
            case string text: writer.WriteString(text); break;
            case int number: writer.WriteInt32(number); break;
            case short number: writer.WriteInt32(number); break;
            case long number: writer.WriteInt64(number); break;
            case float number: writer.WriteSingle(number); break;
            case double number: writer.WriteDouble(number); break;
            case bool flag: writer.WriteBoolean(flag); break;
            case sbyte number: writer.WriteByte(number); break;
            case char character: writer.WriteChar(character); break;
            case byte[] array: writer.WriteArray(array); break;
            case string?[] array: writer.WriteArray(array, static (writer, text) => writer.WriteNullableString(text)); break;
            case int[] array: writer.WriteArray(array); break;
            case long[] array: writer.WriteArray(array); break;
            case bool[] array: writer.WriteArray(array); break;
            case double[] array: writer.WriteArray(array); break;
            case char[] array: writer.WriteArray(array); break;
            case float[] array: writer.WriteArray(array); break;
            case IBinder binder: writer.WriteBinder(binder); break;
            case IBinderInterface service: writer.WriteBinder(service.AsBinder()); break;
            default: WriteNested(writer, value); break;
        }
    }

    public static Dictionary<object, object?> ReadMap(ParcelReader reader, int count)
    {
        var map = new Dictionary<object, object?>(KeyComparer.Instance);
        int start = reader.Position;
        for (int i = 0; i < count; i++)
        {
            int entry = reader.Position;
            map[Read(reader) ?? throw reader.Fault(BinderStatus.UnexpectedNull, entry, "the key of a Map", "it is null")] = Read(reader);
        }

        RefuseLostObjects(reader, start, hasRepeatedKey: map.Count != count);
        return map;
    }

    /// <summary>A repeated key displaces an entry, whose binders and descriptors no receiver could then dispose.</summary>
    public static void RefuseLostObjects(ParcelReader reader, int start, bool hasRepeatedKey)
    {
        if (hasRepeatedKey && reader.Buffer.FirstObjectEndingAfter(start) != reader.Buffer.FirstObjectEndingAfter(reader.Position))
        {
            throw reader.Fault(BinderStatus.BadValue, start, "a Map", "it repeats a key, and holds binders or file descriptors");
        }
    }

    public static void WriteMap(ParcelWriter writer, IDictionary? map)
    {
        writer.WriteInt32(map?.Count ?? -1);
        for (IDictionaryEnumerator? entries = map?.GetEnumerator(); entries?.MoveNext() == true;)
        {
            Write(writer, entries.Key);
            Write(writer, entries.Value);
        }
    }

    /// <summary>Styled text has a list of spans after it, which ends with 0. Each kind of span has a format of its own, so none can be skipped.</summary>
    public static string? ReadCharSequence(ParcelReader reader)
    {
        int start = reader.Position;
        bool isPlain = reader.ReadInt32() == PlainText;
        string? text = UsesString8(reader.Format) ? reader.ReadNullableString8() : reader.ReadNullableString();
        return isPlain || text is null || reader.ReadInt32() == 0
            ? text
            : throw reader.Fault(BinderStatus.BadType, start, "a CharSequence", "it has style spans, and only plain text can be read");
    }

    public static void WriteCharSequence(ParcelWriter writer, string text)
    {
        writer.WriteInt32(PlainText);
        if (UsesString8(writer.Format))
        {
            writer.WriteString8(text);
        }
        else
        {
            writer.WriteString(text);
        }
    }

    /// <summary>Writes a word for <see cref="EndLength"/> to fill in, and gives the offset after it.</summary>
    public static int BeginLength(ParcelWriter writer)
    {
        writer.WriteInt32(0);
        return writer.Length;
    }

    /// <summary>Fills in how many bytes have been written since <see cref="BeginLength"/>, less some that do not count.</summary>
    public static void EndLength(ParcelWriter writer, int start, int uncounted = 0) =>
        MemoryMarshal.Write(writer.Buffer.Written[(start - 4)..], writer.Length - start - uncounted);

    private static bool UsesString8(ParcelFormat format) => format.Version >= AndroidVersion.Android11;

    private static bool HasLength(ParcelFormat format, bool isBundle) => !isBundle && format.Version >= AndroidVersion.Android13;

    private static object? ReadNested(ParcelReader reader, JavaTag tag)
    {
        int start = reader.Position;
        if (Parcel.IsTooDeep(++reader.Buffer.ParcelableDepth))
        {
            throw reader.Fault(BinderStatus.BadValue, start, "a tagged value", $"it is nested {Parcel.DescribeTooDeep(reader.Buffer.ParcelableDepth)}");
        }

        int? length = HasLength(reader.Format, tag == JavaTag.PersistableBundle) ? reader.ReadInt32() : null;
        object? value = tag switch
        {
            JavaTag.Map => AidlRuntime.ReadNullableMap(reader),
            JavaTag.List => AidlRuntime.ReadNullableList(reader),
            JavaTag.ObjectArray => reader.ReadNullableArray(Read),
            _ => PersistableBundle.ReadFrom(reader),
        };
        reader.Buffer.ParcelableDepth--;
        return length is null || length == reader.Position - start - 4
            ? value
            : throw reader.Fault(BinderStatus.BadValue, start, "a tagged value", $"its length, {length}, is not that of its contents");
    }

    private static void WriteNested(ParcelWriter writer, object value)
    {
        if (Parcel.IsTooDeep(++writer.Buffer.ParcelableDepth))
        {
            throw new BinderException(
                BinderStatus.BadValue, $"Lists, maps and bundles nest {Parcel.DescribeTooDeep(writer.Buffer.ParcelableDepth)}. Does one contain itself?");
        }

        int? start = HasLength(writer.Format, value is PersistableBundle) ? BeginLength(writer) : null;
        switch (value)
        {
            case PersistableBundle bundle: bundle.WriteTo(writer); break;
            case IDictionary map: WriteMap(writer, map); break;
            default: writer.WriteArray(value as IReadOnlyList<object?> ?? [.. ((IList)value).Cast<object?>()], Write); break;
        }

        if (start is not null)
        {
            EndLength(writer, start.Value);
        }

        writer.Buffer.ParcelableDepth--;
    }

    /// <summary>Keys that are arrays, lists or maps count by their contents, or no such map would equal its copy.</summary>
    private sealed class KeyComparer : EqualityComparer<object>
    {
        public static KeyComparer Instance { get; } = new();

        public override bool Equals(object? x, object? y) => AidlRuntime.Equal(x, y);

        public override int GetHashCode(object key) => AidlRuntime.Hash(key);
    }
}
