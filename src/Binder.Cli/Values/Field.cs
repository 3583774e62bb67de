using System.Globalization;
using System.Text.RegularExpressions;
using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;

namespace Binder.Cli.Values;

/// <summary>What a Parcel can hold beyond AIDL's types.</summary>
internal enum WireKind
{
    Aidl,
    String8,
    CString,
    Token,
    Status,
}

/// <summary>One of the values that follow each other in a Parcel.</summary>
internal sealed partial record Field(string Name, AidlType Type, WireKind Wire = WireKind.Aidl)
{
    private const int MaxDimensions = 16;

    public string TypeName => (Type.IsNullable ? "@nullable " : "") + Wire switch { WireKind.Aidl => $"{Type}", WireKind.Token => "token", _ => $"{Wire}" };

    /// <summary>Reads a list such as <c>token, int[2][3], @nullable String</c>.</summary>
    public static Field[] ParseList(string types, TypeCatalog catalog) => string.IsNullOrWhiteSpace(types)
        ? []
        : [.. TopLevelComma().Split(types).Select((text, index) => Parse($"field {index + 1}", text.Trim(), catalog))];

    private static Field Parse(string name, string text, TypeCatalog catalog)
    {
        Match match = Spelling().Match(text);
        bool isNullable = match.Groups["nullable"].Success;
        WireKind wire = match.Groups["name"].Value switch
        {
            "String8" => WireKind.String8,
            "CString" => WireKind.CString,
            "token" => WireKind.Token,
            "Status" => WireKind.Status,
            _ => WireKind.Aidl,
        };
        AidlType? type = wire == WireKind.Aidl ? Named(match.Groups["name"].Value, catalog) : new AidlType(TypeKind.String);
        if (match.Groups["element"] is { Success: true } element)
        {
            type = type is { Kind: TypeKind.List or TypeKind.Map } && Named(element.Value, catalog) is { IsValue: false } inner ? type with { Element = inner } : null;
        }

        CaptureCollection sizes = match.Groups["size"].Captures;
        if (type is null || sizes.Count > (wire == WireKind.Aidl ? MaxDimensions : 0))
        {
            throw new UsageException($"'{text}' is not a type. Use AIDL's, such as int, String, byte[], int[2][3] or @nullable String; " +
                "String8, CString, token or Status; or one that --aidl declares.");
        }

        foreach (Capture size in sizes.Reverse())
        {
            type = new AidlType(TypeKind.Array) { Element = type, FixedLength = size.Length == 0 ? null : int.Parse(size.Value, CultureInfo.InvariantCulture) };
        }

        return !isNullable ? new Field(name, type, wire)
            : type.IsValue || wire > WireKind.String8 || type.Kind is TypeKind.FileDescriptor or TypeKind.ParcelableHolder
                ? throw new UsageException($"'{text}' is not a type: it cannot be null.")
            : new Field(name, Nullable(type), wire);
    }

    private static AidlType? Named(string name, TypeCatalog catalog) => AidlType.BuiltIn(name == "PersistableBundle" ? $"android.os.{name}" : name) switch
    {
        TypeKind.Void => null,
        { } kind => new AidlType(kind),
        null => catalog.Find(name) is not { } symbol ? null : new AidlType(symbol.Kind switch
        {
            DeclarationKind.Interface => TypeKind.Interface,
            DeclarationKind.Enum => TypeKind.Enum,
            _ => TypeKind.Parcelable,
        })
        { Symbol = symbol },
    };

    /// <summary>As in AIDL, the annotation also covers a collection's elements, but not an array's rows.</summary>
    private static AidlType Nullable(AidlType type, bool isRow = false) => type.IsValue ? type : type with
    {
        IsNullable = !isRow,
        Element = type.Element is { } element ? Nullable(element, isRow: element.Kind == TypeKind.Array) : null,
    };

    [GeneratedRegex(@"^(?<nullable>@nullable\s+)?(?<name>[\w.]+)(<(\s*String\s*,)?\s*(?<element>[\w.]+)\s*>)?(\s*\[(?<size>[0-9]{0,8})\])*$")]
    private static partial Regex Spelling();

    [GeneratedRegex(",(?![^<,]*>)")]
    private static partial Regex TopLevelComma();
}
