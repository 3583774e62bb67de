using System.CommandLine;
using Binder.Aidl;
using Binder.Aidl.Semantics;
using Binder.Cli.Aidl;
using Binder.Cli.Terminal;

namespace Binder.Cli.Values;

/// <summary>The types that <c>--aidl</c> files declare or import.</summary>
internal sealed class TypeCatalog(IReadOnlyList<TypeSymbol> types)
{
    public static Option<string[]> FilesOption { get; } = new("--aidl") { Description = "An .aidl file that declares the types. Repeat it for more.", HelpName = "FILE" };

    public IReadOnlyList<TypeSymbol> Types => types;

    public static TypeCatalog Load(ParseResult parsed) =>
        parsed.GetValue(FilesOption) is [_, ..] files ? From(files, AidlCommand.Roots(parsed)) : new TypeCatalog([]);

    public static TypeCatalog From(string[] files, string[] importRoots)
    {
        // With a version and a hash, interfaces have the two methods that ask for those. The values are never used.
        AidlCompilation compilation = AidlFiles.Check(files, importRoots, new AidlOptions(Version: 1, Hash: "unknown"));
        if (compilation.Files.All(file => file.IsUsable))
        {
            return new TypeCatalog([.. compilation.Files.SelectMany(file => file.AllTypes)]);
        }

        foreach (AidlDiagnostic error in compilation.Diagnostics.Where(diagnostic => diagnostic.Severity == Severity.Error))
        {
            Output.Error(error.ToString());
        }

        throw new FailureException("The AIDL has errors.");
    }

    /// <summary>By full name, or by simple name where only one type has it.</summary>
    public TypeSymbol? Find(string name) =>
        types.FirstOrDefault(type => type.FullName == name) ?? (types.Where(type => type.Name == name).ToArray() is [var only] ? only : null);
}
