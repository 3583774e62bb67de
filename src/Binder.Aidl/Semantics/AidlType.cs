namespace Binder.Aidl.Semantics;

internal enum TypeKind
{
    /// <summary>Stands in for a type that has been reported, so that nothing more is said about it.</summary>
    Error,
    Void,
    Boolean,
    Byte,
    Char,
    Int,
    Long,
    Float,
    Double,
    String,
    CharSequence,
    IBinder,
    FileDescriptor,
    ParcelFileDescriptor,
    ParcelableHolder,
    PersistableBundle,
    Array,
    List,
    Map,
    Enum,

    /// <summary>A parcelable, with or without a body, or a union.</summary>
    Parcelable,
    Interface,
}

/// <summary>A resolved use of a type.</summary>
internal sealed record AidlType(TypeKind Kind)
{
    public static AidlType Error { get; } = new(TypeKind.Error);

    public bool IsNullable { get; init; }

    /// <summary>The declaration of an enum, parcelable or interface.</summary>
    public TypeSymbol? Symbol { get; init; }

    /// <summary>An array's or list's element, or a map's value. Null for an untyped List or Map.</summary>
    public AidlType? Element { get; init; }

    public int? FixedLength { get; init; }

    /// <summary>A generic parcelable's arguments. They never reach the wire, and may be left out.</summary>
    public IReadOnlyList<AidlType> Arguments { get; init; } = [];

    public bool IsPrimitive => Kind is >= TypeKind.Boolean and <= TypeKind.Double;

    public bool IsValue => IsPrimitive || Kind == TypeKind.Enum;

    /// <summary>What is left under every array, list and map.</summary>
    public AidlType Innermost => Element?.Innermost ?? this;

    public int CollectionDepth => Element?.CollectionDepth + 1 ?? 0;

    public static TypeKind? BuiltIn(string name) => name switch
    {
        "void" => TypeKind.Void,
        "boolean" => TypeKind.Boolean,
        "byte" => TypeKind.Byte,
        "char" => TypeKind.Char,
        "int" => TypeKind.Int,
        "long" => TypeKind.Long,
        "float" => TypeKind.Float,
        "double" => TypeKind.Double,
        "String" or "java.lang.String" => TypeKind.String,
        "CharSequence" or "java.lang.CharSequence" => TypeKind.CharSequence,
        "IBinder" or "android.os.IBinder" => TypeKind.IBinder,
        "FileDescriptor" or "java.io.FileDescriptor" => TypeKind.FileDescriptor,
        "ParcelFileDescriptor" or "android.os.ParcelFileDescriptor" => TypeKind.ParcelFileDescriptor,
        "ParcelableHolder" or "android.os.ParcelableHolder" => TypeKind.ParcelableHolder,
        "android.os.PersistableBundle" => TypeKind.PersistableBundle,
        "List" or "java.util.List" => TypeKind.List,
        "Map" or "java.util.Map" => TypeKind.Map,
        _ => null,
    };

    /// <summary>The type as AIDL spells it, without annotations.</summary>
    public override string ToString() => Kind switch
    {
        TypeKind.Array => Element is null ? "an array" : ArrayName(""),
        TypeKind.List when Element is not null => $"List<{Element}>",
        TypeKind.Map when Element is not null => $"Map<String, {Element}>",
        <= TypeKind.Double => Kind.ToString().ToLowerInvariant(),
        _ when Arguments.Count > 0 => $"{Symbol!.FullName}<{string.Join(", ", Arguments)}>",
        _ => Symbol?.FullName ?? Kind.ToString(),
    };

    private string ArrayName(string dimensions) =>
        Kind == TypeKind.Array ? Element!.ArrayName($"{dimensions}[{FixedLength}]") : $"{this}{dimensions}";
}
