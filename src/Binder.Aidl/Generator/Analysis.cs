using Binder.Aidl.Emit;
using Binder.Aidl.Semantics;
using Microsoft.CodeAnalysis;

namespace Binder.Aidl.Generator;

/// <summary>The result of checking all of a project's .aidl files together.</summary>
internal sealed class Analysis
{
    private readonly Dictionary<string, CSharpFile> _outputs = [];

    public List<AidlDiagnostic> Diagnostics { get; } = [];

    /// <summary>The C# types that generated code needs the user to write, each with the error to give if it is absent.</summary>
    public List<(string MetadataName, AidlDiagnostic IfMissing)> UserTypes { get; } = [];

    public static Analysis Of(IReadOnlyList<ProjectFile> files)
    {
        var analysis = new Analysis();
        try
        {
            analysis.Check(files);
        }
        catch (Exception exception) when (exception is not OperationCanceledException)
        {
            analysis.Diagnostics.Add(InternalError(files[0].Source.Syntax.Path, exception));
        }

        return analysis;
    }

    public static AidlDiagnostic InternalError(string path, Exception exception) =>
        new(Problem.InternalError, path, Position.Start, $"The AIDL compiler failed, which is a bug in it. Please report it with this file: {exception}");

    public CSharpFile? OutputOf(AdditionalText text) => _outputs.TryGetValue(text.Path, out CSharpFile? file) ? file : null;

    private void Check(IReadOnlyList<ProjectFile> files)
    {
        ILookup<string, AidlSource> imports = files
            .Where(file => file.IsImport)
            .SelectMany(file => DeclaredNames(file.Source).Select(name => (name, file.Source)))
            .ToLookup(entry => entry.name, entry => entry.Source);
        var compilation = AidlCompilation.Check(
            files.Where(file => !file.IsImport).Select(file => file.Source), (name, _) => imports[name].FirstOrDefault());
        Diagnostics.AddRange(files.Select(file => file.OptionError).OfType<AidlDiagnostic>());
        Diagnostics.AddRange(compilation.Diagnostics);

        var names = new CSharpNames(compilation);
        HashSet<string> skipped = [.. files.Where(file => !file.Generate).Select(file => file.Source.Syntax.Path)];
        foreach (CSharpFile output in CSharpFile.Plan(compilation, names).Where(output => !skipped.Contains(output.Source.Syntax.Path)))
        {
            _outputs.Add(output.Source.Syntax.Path, output);
        }

        foreach (TypeSymbol type in _outputs.Values.SelectMany(output => output.Source.UsedTypes).Where(type => type.IsExternal).Distinct())
        {
            string name = names.MetadataName(type);
            string contract = type.Kind == Syntax.DeclarationKind.Interface
                ? "an interface that extends IBinderInterface"
                : "a class that implements IParcelable";
            string message = $"'{type.Name}' has no body, so its C# is yours to write. Add {name.Replace('+', '.')}, {contract}<TSelf>.";
            int arity = type.Syntax.TypeParameters.Count;
            UserTypes.Add((arity == 0 ? name : $"{name}`{arity}", new AidlDiagnostic(Problem.MissingUserType, type.File.Syntax.Path, type.Position, message)));
        }
    }

    // A file too broken to declare anything is still found by its name, so that its errors show.
    private static IEnumerable<string> DeclaredNames(AidlSource source) => source.Syntax.Types
        .Select(type => type.Name.Text)
        .DefaultIfEmpty(Path.GetFileNameWithoutExtension(source.Syntax.Path))
        .Select(source.Syntax.Qualify);
}
