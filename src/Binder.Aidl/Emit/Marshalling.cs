using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>The type mapping: for each AIDL type, its C# type and the expressions that make, read and write one.</summary>
internal sealed class Marshalling(CSharpNames names)
{
    public const string Reader = "global::Binder.ParcelReader";
    public const string Writer = "global::Binder.ParcelWriter";
    public const string Runtime = "global::Binder.AidlRuntime";

    private const string Collections = "global::System.Collections.Generic";

    public static string StabilityOf(TypeSymbol type) => $"global::Binder.Stability.{(type.IsVintfStable ? "Vintf" : "Local")}";

    /// <summary>Whether reading the type can take ownership of a binder or a descriptor.</summary>
    public static bool MayHoldObjects(AidlType type) =>
        type.Innermost is { IsValue: false, Kind: not (TypeKind.Void or TypeKind.String or TypeKind.CharSequence or TypeKind.PersistableBundle) };

    /// <summary>Whether the type lies in a Parcel as it does in memory, so that a span can stand for it.</summary>
    public static bool IsBorrowable(AidlType type) => !type.IsNullable &&
        type is { Kind: TypeKind.String } or { Kind: TypeKind.Array, Element: { IsValue: true, Kind: not (TypeKind.Boolean or TypeKind.Char) } };

    public static string FixedLengthArgument(AidlType type) => type.FixedLength is { } length ? $", {length}" : "";

    public string TypeName(AidlType type, bool unsetIsNull = false) =>
        type.IsNullable || (unsetIsNull && !type.IsValue && Default(type) is null) ? BareName(type) + "?" : BareName(type);

    /// <summary>The element of an array, or of the span that stands for an array or a string.</summary>
    public string ElementName(AidlType type) =>
        type.Kind == TypeKind.String ? "char" : type is { Kind: TypeKind.Array, Element.Kind: TypeKind.Byte } ? "byte" : TypeName(type.Element!);

    /// <summary>The value of a field that nobody has set, or null where that is C#'s <c>default</c>.</summary>
    public string? Default(AidlType type, TypeSymbol? owner = null) => type.IsNullable ? null : type.Kind switch
    {
        TypeKind.String or TypeKind.CharSequence => "\"\"",
        TypeKind.Array when type.FixedLength is { } length => Filled(type, NewArray(type, $"{length}")),
        TypeKind.Array or TypeKind.List or TypeKind.Map => "[]",
        TypeKind.PersistableBundle => "new()",
        TypeKind.Parcelable when !type.Symbol!.IsExternal => "new()",
        TypeKind.ParcelableHolder => owner is null ? "new()" : $"new({StabilityOf(owner)})",
        _ => null,
    };

    public string Read(AidlType type, string reader)
    {
        string nullable = type.IsNullable ? "Nullable" : "";
        return type.Kind switch
        {
            TypeKind.Enum => $"({BareName(type)}){reader}.Read{WireName(type.Symbol!.Backing)}()",
            TypeKind.Interface => $"{reader}.Read{nullable}Binder(){(type.IsNullable ? "?" : "")}.As<{BareName(type)}>()",
            TypeKind.Parcelable or TypeKind.PersistableBundle => $"{reader}.Read{nullable}Parcelable<{BareName(type)}>()",
            TypeKind.Array when type.Element!.IsValue => $"{reader}.Read{nullable}Array<{ElementName(type)}>({type.FixedLength})",
            TypeKind.Array => $"{reader}.Read{nullable}Array<{ElementName(type)}>({ElementReader(type)}{FixedLengthArgument(type)})",
            TypeKind.List or TypeKind.Map when type.Element is not null =>
                $"{Runtime}.Read{nullable}{type.Kind}<{ElementName(type)}>({reader}, {ElementReader(type)})",
            TypeKind.List or TypeKind.Map or TypeKind.CharSequence => $"{Runtime}.Read{nullable}{type.Kind}({reader})",
            _ => $"{reader}.Read{nullable}{WireName(type.Kind)}()",
        };
    }

    public string Write(AidlType type, string writer, string value)
    {
        string nullable = type.IsNullable ? "Nullable" : "";
        return type.Kind switch
        {
            TypeKind.Enum => $"{writer}.Write{WireName(type.Symbol!.Backing)}(({BareName(new AidlType(type.Symbol.Backing))}){value})",
            TypeKind.Interface when type.IsNullable => $"{writer}.WriteNullableBinder({value}?.AsBinder())",
            TypeKind.Interface => $"{Runtime}.WriteInterface({writer}, {value})",
            TypeKind.ParcelableHolder => $"{Runtime}.WriteHolder({writer}, {value})",
            TypeKind.Parcelable or TypeKind.PersistableBundle => $"{writer}.Write{nullable}Parcelable({value})",
            TypeKind.Array when type.Element!.IsValue => $"{writer}.Write{nullable}Array({value}{FixedLengthArgument(type)})",
            TypeKind.Array or TypeKind.List when type.Element is not null =>
                $"{writer}.Write{nullable}Array<{ElementName(type)}>({value}, {ElementWriter(type)}{FixedLengthArgument(type)})",
            TypeKind.Map when type.Element is not null => $"{Runtime}.Write{nullable}Map<{ElementName(type)}>({writer}, {value}, {ElementWriter(type)})",
            TypeKind.List or TypeKind.Map or TypeKind.CharSequence => $"{Runtime}.Write{nullable}{type.Kind}({writer}, {value})",
            _ => $"{writer}.Write{nullable}{WireName(type.Kind)}({value})",
        };
    }

    public string Borrow(AidlType type, string reader) =>
        type.Kind == TypeKind.String ? $"{reader}.BorrowString()" : $"{reader}.BorrowArray<{ElementName(type)}>({type.FixedLength})";

    /// <summary>Makes the array that a service gets for an <c>out</c> array, of the length that the caller asked for.</summary>
    public string ReadOutArray(AidlType type, string reader) =>
        Filled(type, $"{reader}.Read{(type.IsNullable ? "Nullable" : "")}OutArray<{ElementName(type)}>()");

    /// <inheritdoc cref="ReadOutArray"/>
    public string NewOutArray(AidlType type, string length) =>
        Filled(type, type.IsNullable ? $"{length} is null ? null : {NewArray(type, length + ".Value")}" : NewArray(type, length));

    private static string WireName(TypeKind kind) => kind switch
    {
        TypeKind.Int => "Int32",
        TypeKind.Long => "Int64",
        TypeKind.Float => "Single",
        TypeKind.IBinder => "Binder",
        _ => kind.ToString(),
    };

    private string Filled(AidlType type, string array) =>
        Default(type.Element!) is { } element ? $"{Runtime}.Fill<{ElementName(type)}>({array}, static () => {element})" : array;

    // C# puts the size before the brackets of the rows: new int[2][].
    private string NewArray(AidlType type, string length) => type.Element!.Kind == TypeKind.Array
        ? NewArray(type.Element, length) + "[]"
        : $"new {ElementName(type)}[{length}]";

    private string ElementReader(AidlType type) => $"static reader => {Read(type.Element!, "reader")}";

    private string ElementWriter(AidlType type) => $"static (writer, item) => {Write(type.Element!, "writer", "item")}";

    private string BareName(AidlType type) => type.Kind switch
    {
        TypeKind.Boolean => "bool",
        TypeKind.Byte => "sbyte",
        TypeKind.String or TypeKind.CharSequence => "string",
        TypeKind.IBinder or TypeKind.ParcelableHolder or TypeKind.PersistableBundle => $"global::Binder.{type.Kind}",
        TypeKind.FileDescriptor or TypeKind.ParcelFileDescriptor => "global::Microsoft.Win32.SafeHandles.SafeFileHandle",
        TypeKind.Array => $"{ElementName(type)}[]",
        TypeKind.List => $"{Collections}.List<{(type.Element is null ? "object?" : ElementName(type))}>",
        TypeKind.Map => $"{Collections}.Dictionary<{(type.Element is null ? "object, object?" : $"string, {ElementName(type)}")}>",
        _ when type.Symbol is null => type.ToString(),
        _ when type.Symbol.Syntax.TypeParameters.Count == 0 => names.FullName(type.Symbol),
        _ => $"{names.FullName(type.Symbol)}<{string.Join(", ", TypeArguments(type))}>",
    };

    private IEnumerable<string> TypeArguments(AidlType type) => type.Arguments.Count == 0
        ? type.Symbol!.Syntax.TypeParameters.Select(_ => "object")
        : type.Arguments.Select(argument => TypeName(argument));
}
