using System.Numerics;
using System.Text.Json;
using Binder.Aidl.Semantics;
using Binder.Cli.Terminal;
using Microsoft.Win32.SafeHandles;

namespace Binder.Cli.Values;

/// <summary>Writes JSON values to a Parcel, by their types.</summary>
/// <param name="catalog">For the contents of a ParcelableHolder.</param>
/// <param name="findService">Gives the binder that a name stands for; null where the Parcel is only bytes.</param>
internal sealed partial class ValueWriter(TypeCatalog catalog, Func<string, IBinder>? findService)
{
    // .NET's own NaN has the sign bit set, and libbinder's does not.
    private static readonly float s_floatNaN = BitConverter.Int32BitsToSingle(0x7FC0_0000);
    private static readonly double s_doubleNaN = BitConverter.Int64BitsToDouble(0x7FF8L << 48);

    public void WriteAll(ParcelWriter writer, IReadOnlyList<Field> fields, string json)
    {
        JsonElement values = Json.Parse(json);
        if (values.ValueKind != JsonValueKind.Array || values.GetArrayLength() != fields.Count)
        {
            throw new UsageException(
                $"The values must be a JSON array of {fields.Count}: [{string.Join(", ", fields.Select(field => $"{field.Name}: {field.TypeName}"))}].");
        }

        foreach ((Field field, JsonElement element) in fields.Zip(values.EnumerateArray()))
        {
            Write(writer, field, new Value(element, field.Name));
        }
    }

    private static void WriteStatus(ParcelWriter writer, Value value)
    {
        Dictionary<string, Value> members = value.Members(["exception", "message", "serviceSpecific"]);
        writer.WriteStatus(new ReplyStatus(
            members.TryGetValue("exception", out Value code) ? (ExceptionCode)code.Integer<int>() : ExceptionCode.None,
            members.TryGetValue("message", out Value message) ? message.Text() : "",
            members.TryGetValue("serviceSpecific", out Value specific) ? specific.Integer<int>() : 0));
    }

    private static T Enumerator<T>(AidlType type, Value value)
        where T : IBinaryInteger<T>, IMinMaxValue<T> => type.Symbol is not { } symbol || value.Kind != JsonValueKind.String
            ? value.Integer<T>()
            : symbol.ConstantsByName.TryGetValue(value.Text(), out ConstantSymbol? constant)
                ? T.CreateTruncating(constant.Value.Number)
                : throw value.Expected($"a number or one of {string.Join(", ", symbol.Constants.Select(other => other.Name))}");

    private static void WriteNull(ParcelWriter writer, AidlType type)
    {
        if (type.Kind is TypeKind.IBinder or TypeKind.Interface)
        {
            writer.WriteNullableBinder(null);
        }
        else
        {
            writer.WriteInt32(type.Kind is TypeKind.String or TypeKind.Array or TypeKind.List or TypeKind.Map ? -1 : 0);
        }
    }

    private void Write(ParcelWriter writer, Field field, Value value)
    {
        switch (field.Wire)
        {
            case WireKind.String8: writer.WriteString8(field.Type.IsNullable && value.IsNull ? null : value.Text()); break;
            case WireKind.CString: writer.WriteCString(value.Text() is var text && !text.Contains('\0') ? text : throw value.Expected("text with no zero")); break;
            case WireKind.Token: writer.WriteInterfaceToken(value.Text()); break;
            case WireKind.Status: WriteStatus(writer, value); break;
            default: Write(writer, field.Type, value); break;
        }
    }

    private void Write(ParcelWriter writer, AidlType type, Value value)
    {
        switch (type.Kind == TypeKind.Enum ? type.Symbol!.Backing : type.Kind)
        {
            case var _ when type.IsNullable && value.IsNull: WriteNull(writer, type); break;
            case TypeKind.Boolean: writer.WriteBoolean(value.Boolean()); break;
            case TypeKind.Byte: writer.WriteByte(Enumerator<sbyte>(type, value)); break;
            case TypeKind.Char: writer.WriteChar((char)value.Integer<ushort>()); break;
            case TypeKind.Int: writer.WriteInt32(Enumerator<int>(type, value)); break;
            case TypeKind.Long: writer.WriteInt64(Enumerator<long>(type, value)); break;
            case TypeKind.Float: writer.WriteSingle(value.Real(s_floatNaN)); break;
            case TypeKind.Double: writer.WriteDouble(value.Real(s_doubleNaN)); break;
            case TypeKind.String: writer.WriteString(value.Text()); break;
            case TypeKind.CharSequence: AidlRuntime.WriteCharSequence(writer, value.Text()); break;
            case TypeKind.IBinder or TypeKind.Interface: WriteService(writer, value); break;
            case TypeKind.FileDescriptor or TypeKind.ParcelFileDescriptor: WriteFile(writer, type, value); break;
            case TypeKind.Array or TypeKind.List when type.Element is { } element: WriteArray(writer, element, value.Items(type.FixedLength)); break;
            case TypeKind.Map when type.Element is { } element:
                AidlRuntime.WriteMap(writer, value.Members(), (entries, entry) => Write(entries, element, entry));
                break;
            case TypeKind.List: AidlRuntime.WriteList(writer, JavaJson.ToList(value)); break;
            case TypeKind.Map: AidlRuntime.WriteMap(writer, JavaJson.ToMap(value)); break;
            case TypeKind.PersistableBundle: writer.WriteParcelable(JavaJson.ToBundle(value)); break;
            case TypeKind.ParcelableHolder: WriteHolder(writer, value); break;
            default:
                writer.WriteInt32(1);
                WriteBody(writer, type.Symbol!, value);
                break;
        }
    }

    private void WriteArray(ParcelWriter writer, AidlType element, Value[] items)
    {
        // Only bytes are packed. Any other element lies in an array as it does alone.
        if (element is { Kind: TypeKind.Byte } or { Kind: TypeKind.Enum, Symbol.Backing: TypeKind.Byte })
        {
            writer.WriteArray(Array.ConvertAll(items, item => Enumerator<sbyte>(element, item)));
        }
        else
        {
            writer.WriteArray(items, (elements, item) => Write(elements, element, item));
        }
    }

    private void WriteService(ParcelWriter writer, Value value)
    {
        using IBinder service = findService?.Invoke(value.Text("the name of a service")) ?? throw value.Expected("null, as bytes cannot hold a binder");
        writer.WriteBinder(service);
    }

    private void WriteFile(ParcelWriter writer, AidlType type, Value value)
    {
        using SafeFileHandle file = findService is null
            ? throw value.Expected("null, as bytes cannot hold a file descriptor")
            : File.OpenHandle(value.Text("the path of a file"), share: FileShare.ReadWrite);
        if (type.Kind == TypeKind.FileDescriptor)
        {
            writer.WriteFileDescriptor(file);
        }
        else
        {
            writer.WriteParcelFileDescriptor(file);
        }
    }
}
