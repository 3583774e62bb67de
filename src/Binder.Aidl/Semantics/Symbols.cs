using Binder.Aidl.Syntax;

namespace Binder.Aidl.Semantics;

/// <summary>How one file is compiled.</summary>
/// <param name="Version">What its interfaces answer to getInterfaceVersion, if anything.</param>
/// <param name="Hash">What its interfaces answer to getInterfaceHash, if anything.</param>
/// <param name="ZeroCopy">Whether its interfaces also get a stub and a client that work on spans.</param>
internal sealed record AidlOptions(int? Version = null, string? Hash = null, bool ZeroCopy = false);

internal sealed record AidlSource(FileSyntax Syntax, AidlOptions Options);

/// <summary>A checked file. Its symbols are complete only if <see cref="IsUsable"/>.</summary>
internal sealed class FileSymbol(AidlSource source, bool isInput)
{
    public FileSyntax Syntax => source.Syntax;

    public AidlOptions Options => source.Options;

    /// <summary>False for a file that was loaded only because another refers to it.</summary>
    public bool IsInput => isInput;

    public List<TypeSymbol> Types { get; } = [];

    /// <summary>Its types at every depth, each before those nested in it.</summary>
    public List<TypeSymbol> AllTypes { get; } = [];

    /// <summary>The types that it names, here or in other files.</summary>
    public HashSet<TypeSymbol> UsedTypes { get; } = [];

    /// <summary>Full names by simple name.</summary>
    public Dictionary<string, string> Imports { get; } = [];

    public DiagnosticList Diagnostics { get; } = new(source.Syntax.Path);

    public bool HasSyntaxErrors => Syntax.Diagnostics.Count > 0;

    /// <summary>Neither it nor anything that it depends on has an error.</summary>
    public bool IsUsable { get; set; } = true;
}

internal abstract class Symbol(Name name, string? comment)
{
    public string Name => name.Text;

    public Position Position => name.Position;

    public string? Comment => comment;
}

internal sealed class TypeSymbol(DeclarationSyntax syntax, FileSymbol file, TypeSymbol? parent) : Symbol(syntax.Name, syntax.Preamble.Comment)
{
    public DeclarationSyntax Syntax => syntax;

    public FileSymbol File => file;

    public TypeSymbol? Parent => parent;

    public DeclarationKind Kind => syntax.Kind;

    public string FullName { get; } = parent is null ? file.Syntax.Qualify(syntax.Name.Text) : $"{parent.FullName}.{syntax.Name}";

    /// <summary>Declared without a body: the user writes the C# type.</summary>
    public bool IsExternal => syntax.Members is null;

    /// <summary>The <c>Tag</c> enum that every union has.</summary>
    public bool IsUnionTag { get; init; }

    public List<TypeSymbol> NestedTypes { get; } = [];

    /// <summary>Its constants, or an enum's enumerators.</summary>
    public List<ConstantSymbol> Constants { get; } = [];

    public Dictionary<string, ConstantSymbol> ConstantsByName { get; } = [];

    public List<FieldSymbol> Fields { get; } = [];

    public List<MethodSymbol> Methods { get; } = [];

    /// <summary>An enum's backing type.</summary>
    public TypeKind Backing { get; set; } = TypeKind.Byte;

    /// <summary>An interface's name on the wire.</summary>
    public string Descriptor { get => field ?? FullName; set; }

    public bool IsVintfStable { get; } = Has(syntax, "VintfStability") || parent?.IsVintfStable == true;

    public bool IsFixedSize { get; } = Has(syntax, "FixedSize");

    public bool IsSensitive { get; } = Has(syntax, "SensitiveData");

    public bool IsImmutableInJava { get; } = Has(syntax, "JavaOnlyImmutable");

    private static bool Has(DeclarationSyntax syntax, string annotation) => syntax.Preamble.Annotations.Find(annotation) is not null;
}

/// <summary>A constant or an enumerator.</summary>
internal sealed class ConstantSymbol(ConstantSyntax syntax, TypeSymbol owner, ConstantSymbol? previous) : Symbol(syntax.Name, syntax.Preamble.Comment)
{
    public ConstantSyntax Syntax => syntax;

    public TypeSymbol Owner => owner;

    /// <summary>The one declared before it, from which an enumerator without a value counts on.</summary>
    public ConstantSymbol? Previous => previous;

    /// <summary>For an enumerator, the backing type.</summary>
    public AidlType Type { get; set; } = AidlType.Error;

    public Constant Value { get; set; } = Constant.Error;
}

internal sealed class FieldSymbol(FieldSyntax syntax, AidlType type, Constant? defaultValue) : Symbol(syntax.Name, syntax.Preamble.Comment)
{
    public AidlType Type => type;

    public Constant? Default => defaultValue;
}

internal sealed class MethodSymbol(Name name, string? comment) : Symbol(name, comment)
{
    /// <summary>The transaction code on the wire: one more than the method's id.</summary>
    public uint Code { get; init; }

    public bool IsOneway { get; init; }

    public AidlType ReturnType { get; init; } = AidlType.Error;

    public IReadOnlyList<ParameterSymbol> Parameters { get; init; } = [];

    /// <summary>The interface's rule and the method's own; the caller must meet both.</summary>
    public IReadOnlyList<PermissionRule> Permissions { get; init; } = [];

    /// <summary>What the stub answers by itself, for getInterfaceVersion and getInterfaceHash.</summary>
    public Constant? FixedResult { get; init; }
}

/// <summary>From <c>@EnforcePermission</c>: the caller needs all of the permissions, or any one.</summary>
internal sealed record PermissionRule(IReadOnlyList<string> Names, bool NeedsAll);

internal sealed class ParameterSymbol(Name name, Direction direction, AidlType type) : Symbol(name, null)
{
    public AidlType Type => type;

    public bool IsIn => direction != Direction.Out;

    public bool IsOut => direction is Direction.Out or Direction.InOut;

    /// <summary>An <c>out</c> array of no fixed size puts its length, and nothing more, in the request.</summary>
    public bool SendsLength => !IsIn && type is { Kind: TypeKind.Array, FixedLength: null };
}
