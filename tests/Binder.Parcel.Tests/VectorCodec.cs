using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Binder.Tests;

/// <summary>A type as the vectors spell it. Values are compared as text that keeps every bit.</summary>
internal sealed partial record VectorType(string Element, bool IsNullable, int?[] Dimensions)
{
    private VectorType Inner => this with { Dimensions = Dimensions[1..] };

    public static VectorType Parse(string text)
    {
        Match match = Syntax().Match(text);
        return new VectorType(match.Groups[2].Value, match.Groups[1].Success,
            [.. match.Groups[3].Captures.Select(size => size.Length == 0 ? (int?)null : int.Parse(size.Value, CultureInfo.InvariantCulture))]);
    }

    public static string Show(object value) => value switch
    {
        null => "null",
        string text => $"'{string.Concat(text.Select(unit => $"{(int)unit:x4}"))}'",
        Array items => $"[{string.Join(',', items.Cast<object>().Select(Show))}]",
        float number => $"{BitConverter.SingleToInt32Bits(number):x}",
        double number => $"{BitConverter.DoubleToInt64Bits(number):x}",
        char unit => $"{(int)unit}",
        ReplyStatus status => $"{status.Code} {Show(status.Message)} {status.ServiceSpecificCode}",
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    public object FromJson(JsonElement json) => json.ValueKind == JsonValueKind.Null ? null
        : Dimensions.Length != 0 ? json.EnumerateArray().Select(Inner.FromJson).ToArray()
        : Element switch
        {
            "boolean" => json.GetBoolean(),
            "byte" => json.GetSByte(),
            "char" => (char)json.GetUInt16(),
            "int" => json.GetInt32(),
            "long" => json.GetInt64(),
            "float" => json.ToString() == "NaN" ? BitConverter.Int32BitsToSingle(0x7fc00000) : float.Parse(json.ToString(), CultureInfo.InvariantCulture),
            "double" => json.ToString() == "NaN" ? BitConverter.Int64BitsToDouble(0x7ff8L << 48) : double.Parse(json.ToString(), CultureInfo.InvariantCulture),
            "Status" => new ReplyStatus(
                (ExceptionCode)json.GetProperty("exception").GetInt32(), json.GetProperty("message").GetString(), json.GetProperty("serviceSpecific").GetInt32()),

            // GetString refuses a lone surrogate.
            _ => (object)Regex.Unescape(json.GetRawText()[1..^1]),
        };

    public void Write(ParcelWriter writer, object value)
    {
        switch (Element, Dimensions.Length)
        {
            case ("boolean", 0): writer.WriteBoolean((bool)value); break;
            case ("byte", 0): writer.WriteByte((sbyte)value); break;
            case ("char", 0): writer.WriteChar((char)value); break;
            case ("int", 0): writer.WriteInt32((int)value); break;
            case ("long", 0): writer.WriteInt64((long)value); break;
            case ("float", 0): writer.WriteSingle((float)value); break;
            case ("double", 0): writer.WriteDouble((double)value); break;
            case ("String", 0): writer.WriteNullableString((string)value); break;
            case ("String8", 0): writer.WriteString8((string)value); break;
            case ("CString", 0): writer.WriteCString((string)value); break;
            case ("token", 0): writer.WriteInterfaceToken((string)value); break;
            case ("Status", 0): writer.WriteStatus((ReplyStatus)value); break;
            case ("boolean", 1): WriteArray<bool>(writer, value); break;
            case ("byte", 1): WriteArray<sbyte>(writer, value); break;
            case ("char", 1): WriteArray<char>(writer, value); break;
            case ("int", 1): WriteArray<int>(writer, value); break;
            case ("long", 1): WriteArray<long>(writer, value); break;
            case ("float", 1): WriteArray<float>(writer, value); break;
            case ("double", 1): WriteArray<double>(writer, value); break;
            default: writer.WriteNullableArray((object[])value, Inner.Write, Dimensions[0]); break;
        }
    }

    public object Read(ParcelReader reader, string descriptor) => (Element, Dimensions.Length) switch
    {
        ("boolean", 0) => reader.ReadBoolean(),
        ("byte", 0) => reader.ReadByte(),
        ("char", 0) => reader.ReadChar(),
        ("int", 0) => reader.ReadInt32(),
        ("long", 0) => reader.ReadInt64(),
        ("float", 0) => reader.ReadSingle(),
        ("double", 0) => reader.ReadDouble(),
        ("String", 0) => IsNullable ? reader.ReadNullableString() : reader.ReadString(),
        ("String8", 0) => reader.ReadString8(),
        ("CString", 0) => reader.ReadCString(),
        ("token", 0) => Enforce(reader, descriptor),
        ("Status", 0) => reader.ReadStatus(),
        ("boolean", 1) => ReadArray<bool>(reader),
        ("byte", 1) => ReadArray<sbyte>(reader),
        ("char", 1) => ReadArray<char>(reader),
        ("int", 1) => ReadArray<int>(reader),
        ("long", 1) => ReadArray<long>(reader),
        ("float", 1) => ReadArray<float>(reader),
        ("double", 1) => ReadArray<double>(reader),
        _ when IsNullable => reader.ReadNullableArray(items => Inner.Read(items, descriptor), Dimensions[0]),
        _ => reader.ReadArray(items => Inner.Read(items, descriptor), Dimensions[0]),
    };

    private static string Enforce(ParcelReader reader, string descriptor)
    {
        reader.EnforceInterface(descriptor);
        return descriptor;
    }

    [GeneratedRegex(@"^(@nullable )?(\w+)(?:\[(\d*)\])*$")]
    private static partial Regex Syntax();

    private void WriteArray<T>(ParcelWriter writer, object value)
        where T : unmanaged => writer.WriteNullableArray(((object[])value)?.Cast<T>().ToArray(), Dimensions[0]);

    private T[] ReadArray<T>(ParcelReader reader)
        where T : unmanaged => IsNullable ? reader.ReadNullableArray<T>(Dimensions[0]) : reader.ReadArray<T>(Dimensions[0]);
}
