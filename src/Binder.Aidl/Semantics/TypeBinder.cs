using Binder.Aidl.Syntax;

namespace Binder.Aidl.Semantics;

/// <summary>Resolves the types written inside one declaration, and refuses those that have no wire format.</summary>
internal sealed class TypeBinder(TypeSymbol scope, TypeTable types, ConstantEvaluator constants)
{
    public static AidlType BindConstantType(TypeSyntax syntax, TypeSymbol scope)
    {
        Annotations.Check(syntax.Annotations, Site.TypeUse, scope.File.Diagnostics);
        if (syntax is { Arguments: [], Dimensions: [] } && AidlType.BuiltIn(syntax.Name.Text) is { } kind and >= TypeKind.Boolean and <= TypeKind.String)
        {
            return new AidlType(kind);
        }

        scope.File.Diagnostics.Add(Problem.BadType, syntax.Name.Position, "A constant must be a primitive or a String. Change its type.");
        return AidlType.Error;
    }

    /// <summary>Binds the type of a field, a parameter or, with <see cref="Site.Method"/>, a result.</summary>
    public AidlType Bind(TypeSyntax syntax, Site site = Site.TypeUse)
    {
        Annotations.Check(syntax.Annotations, site, scope.File.Diagnostics);
        AidlType type = BindName(syntax);
        if (type.Kind == TypeKind.Void && (!site.HasFlag(Site.Method) || syntax.Dimensions.Count > 0))
        {
            return Refuse(syntax, "Only a method's result can be void. Give a real type.");
        }

        type = BindDimensions(syntax, BindArguments(syntax, type));
        if (type.CollectionDepth > Limits.CollectionDepth)
        {
            return Refuse(
                syntax,
                $"Arrays, lists and maps nest more than {Limits.CollectionDepth} deep here. Wrap some in a parcelable.", Problem.LimitExceeded);
        }

        if (syntax.Annotations.Find("nullable") is not { } nullable || type.Kind == TypeKind.Error)
        {
            return type;
        }

        if (type.IsValue || type.Kind is TypeKind.Void or TypeKind.ParcelableHolder)
        {
            scope.File.Diagnostics.Add(Problem.BadAnnotation, nullable.Name.Position, $"{type} cannot be null. Remove @nullable.");
        }

        return type.Kind == TypeKind.FileDescriptor ? type : WithNullableElements(type) with { IsNullable = true };
    }

    // @nullable on a collection covers its elements too, though not the rows of a multi-dimensional array.
    // A bare FileDescriptor has no null on the wire.
    private static AidlType WithNullableElements(AidlType type) => type.Element switch
    {
        null or { IsValue: true } or { Kind: TypeKind.FileDescriptor } => type,
        { Kind: TypeKind.Array } row when type.Kind == TypeKind.Array => type with { Element = WithNullableElements(row) },
        var element => type with { Element = element with { IsNullable = true } },
    };

    private AidlType BindName(TypeSyntax syntax)
    {
        string name = syntax.Name.Text;
        if (AidlType.BuiltIn(name) is { } builtIn)
        {
            return new AidlType(builtIn);
        }

        bool isImported = scope.File.Imports.TryGetValue(name.Split('.')[0], out string? import);
        TypeSymbol? symbol = isImported && AidlType.BuiltIn(import!) is not null ? null : types.Find(name, scope);
        if (AidlType.BuiltIn(symbol?.FullName ?? import ?? $"android.os.{name}") is { } system)
        {
            return new AidlType(system);
        }

        if (symbol is not null)
        {
            TypeKind kind = symbol.Kind switch
            {
                DeclarationKind.Interface => TypeKind.Interface,
                DeclarationKind.Enum => TypeKind.Enum,
                _ => TypeKind.Parcelable,
            };
            return symbol.Parent?.Syntax.TypeParameters.Count > 0
                ? Refuse(syntax, "A type inside a generic one cannot be named. Move it out.")
                : new AidlType(kind) { Symbol = symbol };
        }

        if (scope.Syntax.TypeParameters.Any(parameter => parameter.Text == name))
        {
            return Refuse(syntax, $"The type parameter '{name}' has no wire format, so no field can use it. Give a concrete type.");
        }

        // A failed import has been reported where it stands.
        if (!types.IsFromFailedImport(name, scope.File))
        {
            scope.File.Diagnostics.Add(Problem.UnknownType, syntax.Name.Position, $"There is no type '{name}'. {RemedyForUnknown(name)}");
        }

        return AidlType.Error;
    }

    private static string RemedyForUnknown(string name) => name switch
    {
        "string" => "Write 'String'.",
        "bool" => "Write 'boolean'.",
        "short" or "ushort" or "uint" => "Write 'int'.",
        "ulong" => "Write 'long'.",
        _ => "Check the spelling, import it, or add the import root that holds its file.",
    };

    private AidlType BindArguments(TypeSyntax syntax, AidlType type)
    {
        AidlType[] arguments = [.. syntax.Arguments.Select(argument => Bind(argument))];
        if (type.Kind == TypeKind.Error || arguments.Any(argument => argument.Kind == TypeKind.Error))
        {
            return AidlType.Error;
        }

        int expected = type.Symbol?.Syntax.TypeParameters.Count ?? 0;
        return (type.Kind, arguments) switch
        {
            (TypeKind.List or TypeKind.Map, []) => type,
            (TypeKind.List, [{ IsValue: true } element]) => Refuse(syntax, $"A List cannot hold {element}. Write {element}[]."),
            (TypeKind.List or TypeKind.Map, [.., { Kind: TypeKind.ParcelableHolder }]) => RefuseHolder(syntax),
            (TypeKind.List, [var element]) => type with { Element = element },
            (TypeKind.List, _) => Refuse(syntax, "A List takes one type argument. Write List<T>."),
            (TypeKind.Map, [{ Kind: TypeKind.String }, var value]) => type with { Element = value },
            (TypeKind.Map, _) => Refuse(syntax, "A typed Map has String keys. Write Map<String, T>, or Map alone."),
            _ when arguments.Length == expected || arguments.Length == 0 => type with { Arguments = arguments },
            _ => Refuse(syntax, $"'{syntax.Name}' takes {expected} type arguments, but has {arguments.Length}. Make them agree."),
        };
    }

    private AidlType BindDimensions(TypeSyntax syntax, AidlType type)
    {
        if (syntax.Dimensions.Count == 0 || type.Kind == TypeKind.Error)
        {
            return type;
        }

        if (type.Kind == TypeKind.ParcelableHolder)
        {
            return RefuseHolder(syntax);
        }

        if (syntax.Dimensions is [null])
        {
            return new AidlType(TypeKind.Array) { Element = type };
        }

        long total = 1;
        foreach (Expression? dimension in syntax.Dimensions.Reverse())
        {
            if (dimension is null)
            {
                return Refuse(syntax, "An array of several dimensions needs a size for each. Write them, as in int[2][3].");
            }

            Constant length = constants.Evaluate(dimension, scope, new AidlType(TypeKind.Int));
            if (length.IsError || length.Number < 1)
            {
                return length.IsError ? AidlType.Error : Refuse(syntax, $"An array cannot have {length} elements. Give a size of 1 or more.");
            }

            total *= length.Number;
            if (total > Limits.FixedArrayElements)
            {
                return Refuse(syntax, $"This array has more than {Limits.FixedArrayElements} elements. Make it smaller.", Problem.LimitExceeded);
            }

            type = new AidlType(TypeKind.Array) { Element = type, FixedLength = (int)length.Number };
        }

        return type;
    }

    public AidlType RefuseHolder(TypeSyntax syntax) => Refuse(syntax, "A ParcelableHolder can only be a field of a parcelable. Wrap it in one.");

    private AidlType Refuse(TypeSyntax syntax, string message, Problem problem = Problem.BadType)
    {
        scope.File.Diagnostics.Add(problem, syntax.Name.Position, message);
        return AidlType.Error;
    }
}
