using System.Globalization;

namespace Binder.Aidl.Semantics;

/// <summary>The value of a constant expression. <paramref name="Kind"/> is a primitive, String, Array or Error.</summary>
internal sealed record Constant(TypeKind Kind)
{
    public static Constant Error { get; } = new(TypeKind.Error);

    /// <summary>A boolean, character or integer.</summary>
    public long Number { get; init; }

    public double Real { get; init; }

    public string Text { get; init; } = "";

    public IReadOnlyList<Constant> Elements { get; init; } = [];

    /// <summary>Set when the expression is nothing but the name of an enumerator.</summary>
    public ConstantSymbol? Enumerator { get; init; }

    public bool IsError => Kind == TypeKind.Error;

    /// <summary>As in C, a boolean counts as 0 or 1.</summary>
    public bool IsInteger => Kind is TypeKind.Boolean or TypeKind.Byte or TypeKind.Int or TypeKind.Long;

    public bool IsReal => Kind is TypeKind.Float or TypeKind.Double;

    public double AsReal => IsReal ? Real : Number;

    public static Constant Of(bool value) => new(TypeKind.Boolean) { Number = value ? 1 : 0 };

    public static Constant Of(string value) => new(TypeKind.String) { Text = value };

    /// <summary>Keeps as many low bits as <paramref name="kind"/> has.</summary>
    public static Constant Integer(TypeKind kind, long value) =>
        new(kind) { Number = kind == TypeKind.Byte ? (sbyte)value : kind == TypeKind.Int ? (int)value : value };

    /// <summary>An int if the value fits one, or else a long.</summary>
    public static Constant Integer(long value) => Integer(value == (int)value ? TypeKind.Int : TypeKind.Long, value);

    /// <summary>Reads a number as Android does, or gives null. Hexadecimal and the u suffixes give bit patterns: 0xFFFFFFFF is -1.</summary>
    public static Constant? ParseNumber(string literal)
    {
        string text = literal.Replace("_", "");
        bool isHex = text.StartsWith("0x", StringComparison.OrdinalIgnoreCase);
        string suffix = Array.Find(["u8", "u32", "u64", "l", "L"], s => text.EndsWith(s, StringComparison.Ordinal)) ?? "";
        int start = isHex ? 2 : 0;
        string digits = text.Substring(start, Math.Max(0, text.Length - start - suffix.Length));
        if (!ulong.TryParse(digits, isHex ? NumberStyles.AllowHexSpecifier : NumberStyles.None, CultureInfo.InvariantCulture, out ulong bits))
        {
            return isHex || text.All(char.IsDigit) ? null : ParseReal(text);
        }

        return suffix switch
        {
            "u8" => bits <= byte.MaxValue ? Integer(TypeKind.Byte, (long)bits) : null,
            "u32" => bits <= uint.MaxValue ? Integer(TypeKind.Int, (long)bits) : null,
            "u64" => Integer(TypeKind.Long, (long)bits),
            "" when isHex => Integer(bits <= uint.MaxValue ? TypeKind.Int : TypeKind.Long, (long)bits),
            _ when !isHex && bits > long.MaxValue => null,
            "" => Integer((long)bits),
            _ => Integer(TypeKind.Long, (long)bits),
        };
    }

    public override string ToString() => Kind switch
    {
        TypeKind.Boolean => Number != 0 ? "true" : "false",
        TypeKind.Float or TypeKind.Double => Real.ToString("R", CultureInfo.InvariantCulture),
        TypeKind.String => $"\"{Text}\"",
        TypeKind.Array => $"{{{string.Join(", ", Elements)}}}",
        _ => Number.ToString(CultureInfo.InvariantCulture),
    };

    // The suffix does not round: Android gives "double d = 3.14f" the value 3.14.
    private static Constant? ParseReal(string text)
    {
        bool isFloat = text[text.Length - 1] is 'f' or 'F';
        const NumberStyles Style = NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;
        return double.TryParse(isFloat ? text.Remove(text.Length - 1) : text, Style, CultureInfo.InvariantCulture, out double value) &&
            !double.IsInfinity(value)
            ? new Constant(isFloat ? TypeKind.Float : TypeKind.Double) { Real = value }
            : null;
    }
}
