using System.Globalization;
using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>Spells constants in C#.</summary>
internal static class Literals
{
    /// <summary>A literal of printable ASCII only, so that no text can end it or its line.</summary>
    public static string Quote(string text, char quote = '"') =>
        quote + string.Concat(text.Select(c => c == quote || c == '\\' ? $"\\{c}" : c is < ' ' or > '~' ? $"\\u{(int)c:X4}" : c.ToString())) + quote;

    public static string Of(Constant value, AidlType type, CSharpNames names) => type.Kind switch
    {
        TypeKind.Boolean => value.Number != 0 ? "true" : "false",
        TypeKind.Char => Quote(((char)value.Number).ToString(), '\''),
        TypeKind.Float => Real(value.AsReal, ((float)value.AsReal).ToString("R", CultureInfo.InvariantCulture)) + "f",
        TypeKind.Double => Real(value.AsReal, value.AsReal.ToString("R", CultureInfo.InvariantCulture)) + "d",
        TypeKind.String or TypeKind.CharSequence => Quote(value.Text),
        TypeKind.Enum => $"{names.FullName(type.Symbol!)}.{names.Of(value.Enumerator!)}",
        TypeKind.Array or TypeKind.List => $"[{string.Join(", ", value.Elements.Select(element => Element(element, type.Element!, names)))}]",
        _ => value.Number.ToString(CultureInfo.InvariantCulture),
    };

    // A lone byte is signed, but byte[] is .NET's unsigned one.
    private static string Element(Constant value, AidlType type, CSharpNames names) =>
        type.Kind == TypeKind.Byte ? ((byte)value.Number).ToString(CultureInfo.InvariantCulture) : Of(value, type, names);

    // .NET Framework, which Visual Studio runs generators on, prints no sign for negative zero.
    private static string Real(double value, string text) => value == 0 && BitConverter.DoubleToInt64Bits(value) < 0 ? "-0.0" : text;
}
