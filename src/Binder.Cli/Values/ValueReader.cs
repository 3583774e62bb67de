using System.Globalization;
using System.Numerics;
using System.Text.Json;
using System.Text.Json.Nodes;
using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;
using Binder.Cli.Terminal;
using Microsoft.Win32.SafeHandles;

namespace Binder.Cli.Values;

/// <summary>A value, and the bytes that it was read from.</summary>
internal sealed record ReadField(Field Field, int Start, int End, JsonNode? Value);

/// <summary>Reads a Parcel as JSON values, by their types.</summary>
/// <param name="catalog">For the contents of a ParcelableHolder.</param>
/// <param name="descriptor">The interface that a token has to name; null for any.</param>
internal sealed class ValueReader(TypeCatalog catalog, string? descriptor = null)
{
    /// <summary>Where the reader is within a field. A fault leaves it there.</summary>
    private readonly List<string> _path = [];
    private int _depth;

    /// <summary>Always with a point or an exponent, so that no parser takes -0.0 for the integer 0.</summary>
    public static JsonNode Real<T>(T number)
        where T : IFloatingPointIeee754<T>
    {
        string text = number.ToString("R", CultureInfo.InvariantCulture);
        return T.IsFinite(number) ? JsonNode.Parse(text.AsSpan().ContainsAny('.', 'E') ? text : text + ".0")! : text;
    }

    public static JsonObject Describe(ReplyStatus status) =>
        new() { ["exception"] = (int)status.Code, ["message"] = status.Message, ["serviceSpecific"] = status.ServiceSpecificCode };

    /// <summary>It disposes the reference.</summary>
    public static JsonObject? Describe(IBinder? binder)
    {
        using (binder)
        {
            try
            {
                return binder is null ? null : new JsonObject { ["interface"] = binder.GetInterfaceDescriptor() };
            }
            catch (BinderException)
            {
                return new JsonObject { ["interface"] = null };
            }
        }
    }

    /// <exception cref="FailureException">The Parcel does not hold such a value.</exception>
    public ReadField Read(ParcelReader reader, Field field)
    {
        int start = reader.Position;
        try
        {
            JsonNode? value = field.Wire switch
            {
                WireKind.String8 => field.Type.IsNullable ? reader.ReadNullableString8() : reader.ReadString8(),
                WireKind.CString => reader.ReadCString(),
                WireKind.Token => ReadToken(reader),
                WireKind.Status => Describe(reader.ReadStatus()),
                _ => Read(reader, field.Type),
            };
            return new ReadField(field, start, reader.Position, value);
        }
        catch (ParcelException fault)
        {
            string libbinderName = JsonNamingPolicy.SnakeCaseUpper.ConvertName(fault.Status.ToString());
            throw new FailureException(
                $"{fault.Status} ({libbinderName}) at offset {fault.Offset}, in {field.Name}{string.Concat(_path)} ({field.TypeName}). {fault.Message}");
        }
    }

    private static JsonObject? Describe(SafeFileHandle? file)
    {
        using (file)
        {
            return file is null ? null : new JsonObject { ["file"] = new FileInfo($"/proc/self/fd/{file.DangerousGetHandle()}").LinkTarget };
        }
    }

    private static JsonNode Enumerator(AidlType type, long number) =>
        type.Symbol?.Constants.Find(constant => constant.Value.Number == number) is { } named ? named.Name : number;

    private static JsonArray? Packed<T>(ParcelReader reader, AidlType array, Func<T, JsonNode> convert)
        where T : unmanaged => (array.IsNullable ? reader.ReadNullableArray<T>(array.FixedLength) : reader.ReadArray<T>(array.FixedLength)) is { } items
            ? Json.ArrayOf(items.Select(convert))
            : null;

    private static TypeKind WireKindOf(AidlType type) => type.Kind == TypeKind.Enum ? type.Symbol!.Backing : type.Kind;

    private string ReadToken(ParcelReader reader)
    {
        if (descriptor is null)
        {
            return reader.ReadInterfaceToken();
        }

        reader.EnforceInterface(descriptor);
        return descriptor;
    }

    private JsonNode? Read(ParcelReader reader, AidlType type) => WireKindOf(type) switch
    {
        TypeKind.Boolean => reader.ReadBoolean(),
        TypeKind.Byte => Enumerator(type, reader.ReadByte()),
        TypeKind.Char => (int)reader.ReadChar(),
        TypeKind.Int => Enumerator(type, reader.ReadInt32()),
        TypeKind.Long => Enumerator(type, reader.ReadInt64()),
        TypeKind.Float => Real(reader.ReadSingle()),
        TypeKind.Double => Real(reader.ReadDouble()),
        TypeKind.String => type.IsNullable ? reader.ReadNullableString() : reader.ReadString(),
        TypeKind.CharSequence => type.IsNullable ? AidlRuntime.ReadNullableCharSequence(reader) : AidlRuntime.ReadCharSequence(reader),
        TypeKind.IBinder or TypeKind.Interface => Describe(type.IsNullable ? reader.ReadNullableBinder() : reader.ReadBinder()),
        TypeKind.FileDescriptor => Describe(reader.ReadFileDescriptor()),
        TypeKind.ParcelFileDescriptor => Describe(type.IsNullable ? reader.ReadNullableParcelFileDescriptor() : reader.ReadParcelFileDescriptor()),
        TypeKind.Array or TypeKind.List when type.Element is { } element => ReadArray(reader, type, element),
        TypeKind.Map when type.Element is { } element => ReadMap(reader, type, element),
        TypeKind.List => JavaJson.FromObject(type.IsNullable ? AidlRuntime.ReadNullableList(reader) : AidlRuntime.ReadList(reader)),
        TypeKind.Map => JavaJson.FromObject(type.IsNullable ? AidlRuntime.ReadNullableMap(reader) : AidlRuntime.ReadMap(reader)),
        _ when reader.ReadInt32() is not 1 and var marker => marker != 0
            ? throw reader.Fault(BinderStatus.BadValue, reader.Position - 4, "a parcelable", ParcelFault.BadMarker.Describe())
            : type.IsNullable ? null
            : throw reader.Fault(BinderStatus.UnexpectedNull, reader.Position - 4, "a parcelable", ParcelFault.UnexpectedNull.Describe()),
        TypeKind.PersistableBundle => JavaJson.FromObject(PersistableBundle.ReadFrom(reader)),
        TypeKind.ParcelableHolder => ReadHolder(reader),
        _ => ReadBody(reader, type.Symbol!),
    };

    private JsonNode? ReadPart(ParcelReader reader, AidlType type, string step)
    {
        _path.Add(step);
        JsonNode? value = Read(reader, type);
        _path.RemoveAt(_path.Count - 1);
        return value;
    }

    private JsonArray? ReadArray(ParcelReader reader, AidlType type, AidlType element)
    {
        int index = 0;
        return WireKindOf(element) switch
        {
            TypeKind.Boolean => Packed<bool>(reader, type, item => item),
            TypeKind.Byte => Packed<sbyte>(reader, type, item => Enumerator(element, item)),
            TypeKind.Char => Packed<char>(reader, type, item => (int)item),
            TypeKind.Int => Packed<int>(reader, type, item => Enumerator(element, item)),
            TypeKind.Long => Packed<long>(reader, type, item => Enumerator(element, item)),
            TypeKind.Float => Packed<float>(reader, type, Real),
            TypeKind.Double => Packed<double>(reader, type, Real),
            _ => (type.IsNullable ? reader.ReadNullableArray(ReadNext, type.FixedLength) : reader.ReadArray(ReadNext, type.FixedLength)) is { } items
                ? Json.ArrayOf(items)
                : null,
        };

        JsonNode? ReadNext(ParcelReader items) => ReadPart(items, element, $"[{index++}]");
    }

    private JsonObject? ReadMap(ParcelReader reader, AidlType type, AidlType element) =>
        (type.IsNullable ? AidlRuntime.ReadNullableMap(reader, entries => Read(entries, element)) : AidlRuntime.ReadMap(reader, entries => Read(entries, element)))
            is { } map ? new JsonObject(map) : null;

    /// <summary>Fields that an older sender does not have are left out.</summary>
    private JsonObject ReadBody(ParcelReader reader, TypeSymbol type)
    {
        if (type.IsExternal || ++_depth > Parcel.MaxDepth)
        {
            throw reader.Fault(BinderStatus.BadValue, reader.Position, type.FullName,
                type.IsExternal ? "it has no fields in AIDL, so its layout is unknown" : $"it is nested more than {Parcel.MaxDepth} deep");
        }

        var members = new JsonObject();
        if (type.Kind == DeclarationKind.Union)
        {
            int tag = reader.ReadInt32();
            FieldSymbol member = type.Fields.ElementAtOrDefault(tag) ?? throw AidlRuntime.UnknownMember(reader, type.FullName, tag);
            members[member.Name] = ReadPart(reader, member.Type, $".{member.Name}");
        }
        else
        {
            SizedBlock block = reader.BeginSized();
            for (int i = 0; i < type.Fields.Count && reader.Remaining > 0; i++)
            {
                members[type.Fields[i].Name] = ReadPart(reader, type.Fields[i].Type, $".{type.Fields[i].Name}");
            }

            reader.EndSized(block);
        }

        _depth--;
        return members;
    }

    private JsonObject? ReadHolder(ParcelReader reader)
    {
        int start = reader.Position;
        reader.ReadInt32(); // The stability.
        int size = reader.ReadInt32();
        if (size == 0)
        {
            return null;
        }

        int end = size > 0 && size % 4 == 0 && size <= reader.Remaining ? reader.Position + size : throw BadSize(reader);
        string name = reader.ReadString();
        JsonObject? value = catalog.Types.FirstOrDefault(type => type.FullName == name) is { Kind: DeclarationKind.Parcelable or DeclarationKind.Union } known
            ? ReadBody(reader, known)
            : null;
        reader.Position = reader.Position <= end ? end : throw BadSize(reader);
        return new JsonObject { ["type"] = name, ["value"] = value };

        ParcelException BadSize(ParcelReader holder) => holder.Fault(BinderStatus.BadValue, start, "a ParcelableHolder", $"its size, {size}, is impossible");
    }
}
