using Binder.Aidl.Syntax;

namespace Binder.Aidl.Semantics;

/// <summary>Finds the file that may declare a top-level type, given the type's full name and the file that asks.</summary>
internal delegate AidlSource? ImportFinder(string fullName, FileSyntax importer);

/// <summary>Every declared type by its full name, and AIDL's rules for looking a name up. Loads imported files on demand.</summary>
internal sealed class TypeTable(ImportFinder findImport)
{
    private readonly Dictionary<string, TypeSymbol> _types = [];
    private readonly HashSet<string> _paths = [];

    /// <summary>Grows while names are looked up.</summary>
    public List<FileSymbol> Files { get; } = [];

    public void Add(AidlSource source, bool isInput)
    {
        if (_paths.Add(source.Syntax.Path))
        {
            var file = new FileSymbol(source, isInput);
            Files.Add(file);
            foreach (DeclarationSyntax declaration in source.Syntax.Types)
            {
                Declare(new TypeSymbol(declaration, file, null));
            }

            foreach (Name import in source.Syntax.Imports)
            {
                file.Imports[SimpleName(import.Text)] = import.Text;
            }
        }
    }

    public static string SimpleName(string dotted) => dotted.Substring(dotted.LastIndexOf('.') + 1);

    /// <summary>Looks in the enclosing types from the inside out, the imports, the file's own package, and last for a full name.</summary>
    public TypeSymbol? Find(string name, TypeSymbol scope)
    {
        FileSymbol file = scope.File;
        int dot = name.IndexOf('.');
        (string head, string tail) = dot < 0 ? (name, "") : (name.Remove(dot), name.Substring(dot));
        TypeSymbol? outer = scope;
        while (outer is not null && !_types.ContainsKey($"{outer.FullName}.{head}"))
        {
            outer = outer.Parent;
        }

        TypeSymbol? found = outer is not null ? FindByFullName($"{outer.FullName}.{name}", file)
            : file.Imports.TryGetValue(head, out string? imported) ? FindByFullName(imported + tail, file)
            : FindByFullName(file.Syntax.Qualify(name), file) ?? FindByFullName(name, file);
        if (found is not null)
        {
            file.UsedTypes.Add(found);
        }

        return found;
    }

    public TypeSymbol? FindByFullName(string fullName, FileSymbol importer)
    {
        // A nested type is in the file of the top-level one, so each shorter name may be the file's.
        TypeSymbol? found;
        for (string name = fullName; !_types.TryGetValue(fullName, out found) && name.Length > 0 && !_types.ContainsKey(name);)
        {
            if (findImport(name, importer.Syntax) is { } source)
            {
                Add(source, isInput: false);
            }

            name = name.Remove(Math.Max(0, name.LastIndexOf('.')));
        }

        return found;
    }

    public bool IsFromFailedImport(string name, FileSymbol file) =>
        file.Imports.TryGetValue(name.Split('.')[0], out string? import) && AidlType.BuiltIn(import) is null && FindByFullName(import, file) is null;

    /// <summary>Finds <c>Type.NAME</c>, or <c>NAME</c> in the enclosing types. <paramref name="owner"/> is the type that was named.</summary>
    public ConstantSymbol? FindConstant(string name, TypeSymbol scope, out TypeSymbol? owner)
    {
        int dot = name.LastIndexOf('.');
        owner = dot < 0 ? null : Find(name.Remove(dot), scope);
        for (TypeSymbol? type = dot < 0 ? scope : owner; type is not null; type = dot < 0 ? type.Parent : null)
        {
            if (type.ConstantsByName.TryGetValue(SimpleName(name), out ConstantSymbol? constant))
            {
                return constant;
            }
        }

        return null;
    }

    private void Declare(TypeSymbol type)
    {
        DiagnosticList diagnostics = type.File.Diagnostics;
        if (type.FullName.Length > Limits.NameLength)
        {
            diagnostics.Add(
                Problem.LimitExceeded, type.Position,
                $"The full name of this type is longer than {Limits.NameLength} characters. Shorten it.");
            return;
        }

        if (!_types.TryGetValue(type.FullName, out TypeSymbol? first))
        {
            _types.Add(type.FullName, type);
        }
        else if (first.IsUnionTag)
        {
            diagnostics.Add(Problem.DuplicateName, type.Position, "Every union has a nested enum called 'Tag'. Rename this type.");
        }
        else if (!(first.IsExternal && type.IsExternal))
        {
            diagnostics.Add(
                Problem.DuplicateName, type.Position,
                $"'{type.FullName}' is already declared at {first.File.Syntax.Path}({first.Position.Line}). Remove or rename one.");
            return;
        }

        (type.Parent?.NestedTypes ?? type.File.Types).Add(type);
        type.File.AllTypes.Add(type);
        if (type.Kind == DeclarationKind.Union)
        {
            Declare(TagOf(type));
        }
        else if (type.Kind == DeclarationKind.Enum && !type.IsUnionTag)
        {
            type.Backing = Annotations.BackingOf(type);
        }

        foreach (MemberSyntax member in type.Syntax.Members ?? [])
        {
            if (member is DeclarationSyntax nested)
            {
                Declare(new TypeSymbol(nested, type.File, type));
            }
            else if (member is ConstantSyntax syntax)
            {
                var constant = new ConstantSymbol(syntax, type, type.Constants.LastOrDefault());
                type.Constants.Add(constant);
                type.ConstantsByName[constant.Name] = constant;
            }
        }
    }

    private static TypeSymbol TagOf(TypeSymbol union)
    {
        MemberSyntax[] enumerators =
            [.. union.Syntax.Members!.OfType<FieldSyntax>().Select(f => new ConstantSyntax(new Preamble(f.Preamble.Comment, []), f.Name, null, null))];
        var preamble = new Preamble($"* The members of {union.Name}.", []);
        var syntax = new DeclarationSyntax(preamble, new Name("Tag", union.Position), DeclarationKind.Enum, false, [], enumerators);
        return new TypeSymbol(syntax, union.File, union) { IsUnionTag = true, Backing = union.IsFixedSize ? TypeKind.Byte : TypeKind.Int };
    }
}
