using Binder.Aidl.Syntax;

namespace Binder.Aidl.Semantics;

/// <summary>A set of files and all that they import, resolved and checked. This is the model that code is generated from.</summary>
internal sealed class AidlCompilation
{
    private AidlCompilation(IReadOnlyList<FileSymbol> files) => Files = files;

    /// <summary>The inputs in their order, then the files that they led to.</summary>
    public IReadOnlyList<FileSymbol> Files { get; }

    public IEnumerable<AidlDiagnostic> Diagnostics => Files.SelectMany(file =>
        file.Syntax.Diagnostics.Concat(file.Diagnostics.Items).OrderBy(d => d.Position.Line).ThenBy(d => d.Position.Column));

    public static AidlCompilation Check(IEnumerable<AidlSource> inputs, ImportFinder? findImport = null)
    {
        var types = new TypeTable(findImport ?? ((_, _) => null));
        var constants = new ConstantEvaluator(types);
        foreach (AidlSource input in inputs)
        {
            types.Add(input, isInput: true);
        }

        for (int i = 0; i < types.Files.Count; i++)
        {
            FileSymbol file = types.Files[i];
            if (!file.HasSyntaxErrors)
            {
                CheckImports(file, types);
                file.AllTypes.ForEach(type => new DeclarationChecker(type, types, constants).Check());
            }
        }

        RefuseEndlessValues(types.Files);
        MarkUnusable(types.Files);
        return new AidlCompilation(types.Files);
    }

    private static void CheckImports(FileSymbol file, TypeTable types)
    {
        foreach (Name import in file.Syntax.Imports)
        {
            string winner = file.Imports[TypeTable.SimpleName(import.Text)];
            if (winner != import.Text)
            {
                file.Diagnostics.Add(
                    Problem.DuplicateName, import.Position,
                    $"This import has the same simple name as '{winner}'. Remove one, and write that type in full.");
            }
            else if (AidlType.BuiltIn(import.Text) is null && types.FindByFullName(import.Text, file) is null)
            {
                file.Diagnostics.Add(
                    Problem.UnknownImport,
                    import.Position,
                    $"Cannot find '{import}'. Add its file, or the import root that holds {import.Text.Replace('.', '/')}.aidl " +
                    "(-I, or AidlImportRoot in a project).");
            }
        }
    }

    /// <summary>Finds parcelables whose default value would contain itself, by a depth-first search with an explicit stack.</summary>
    private static void RefuseEndlessValues(List<FileSymbol> files)
    {
        HashSet<TypeSymbol> entered = [];
        HashSet<TypeSymbol> left = [];
        var path = new Stack<(TypeSymbol Type, int Field)>();
        foreach (TypeSymbol root in files.SelectMany(file => file.AllTypes).Where(entered.Add))
        {
            path.Push((root, 0));
            while (path.Count > 0)
            {
                (TypeSymbol type, int index) = path.Pop();
                if (index == type.Fields.Count || (type.Kind == DeclarationKind.Union && index == 1))
                {
                    left.Add(type);
                    continue;
                }

                path.Push((type, index + 1));
                FieldSymbol field = type.Fields[index];
                if (AlwaysContains(field.Type) is not { } inner || left.Contains(inner))
                {
                    continue;
                }

                if (entered.Add(inner))
                {
                    path.Push((inner, 0));
                }
                else
                {
                    type.File.Diagnostics.Add(
                        Problem.RecursiveParcelable, field.Position,
                        $"'{field.Name}' makes '{inner.Name}' contain itself without end. Mark it @nullable.");
                }
            }
        }
    }

    private static TypeSymbol? AlwaysContains(AidlType type) =>
        type.IsNullable ? null : type.FixedLength is not null ? AlwaysContains(type.Element!) : type.Kind == TypeKind.Parcelable ? type.Symbol : null;

    private static void MarkUnusable(List<FileSymbol> files)
    {
        ILookup<FileSymbol, FileSymbol> users = files
            .SelectMany(user => user.UsedTypes.Select(type => (Used: type.File, User: user)))
            .ToLookup(edge => edge.Used, edge => edge.User);
        var broken = new Stack<FileSymbol>(files.Where(file => file.HasSyntaxErrors || file.Diagnostics.HasErrors));
        while (broken.Count > 0)
        {
            FileSymbol file = broken.Pop();
            if (file.IsUsable)
            {
                file.IsUsable = false;
                users[file].ToList().ForEach(broken.Push);
            }
        }
    }
}
