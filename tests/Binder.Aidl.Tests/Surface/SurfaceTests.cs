using Binder.Aidl.Tests.Compiler;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Text;

namespace Binder.Aidl.Tests.Surface;

/// <summary>Users' code is written against what is generated, so a line may be added to these snapshots, but none changed or removed.</summary>
public class SurfaceTests
{
    private static readonly string s_folder = Path.Join(AppContext.BaseDirectory, "Surface");

    private static readonly SymbolDisplayFormat s_format = new(
        typeQualificationStyle: SymbolDisplayTypeQualificationStyle.NameAndContainingTypes,
        genericsOptions: SymbolDisplayGenericsOptions.IncludeTypeParameters | SymbolDisplayGenericsOptions.IncludeTypeConstraints,
        memberOptions: SymbolDisplayMemberOptions.IncludeType | SymbolDisplayMemberOptions.IncludeParameters | SymbolDisplayMemberOptions.IncludeModifiers |
            SymbolDisplayMemberOptions.IncludeAccessibility | SymbolDisplayMemberOptions.IncludeConstantValue,
        parameterOptions: SymbolDisplayParameterOptions.IncludeType | SymbolDisplayParameterOptions.IncludeName |
            SymbolDisplayParameterOptions.IncludeModifiers | SymbolDisplayParameterOptions.IncludeDefaultValue,
        propertyStyle: SymbolDisplayPropertyStyle.ShowReadWriteDescriptor,
        miscellaneousOptions: SymbolDisplayMiscellaneousOptions.UseSpecialTypes | SymbolDisplayMiscellaneousOptions.AllowDefaultLiteral |
            SymbolDisplayMiscellaneousOptions.IncludeNullableReferenceTypeModifier);

    [Fact]
    public void The_copying_flavour_is_as_promised() => AssertSnapshot("copying.txt", Surface(zeroCopy: false));

    [Fact]
    public void The_zero_copy_flavour_adds_what_is_promised_and_changes_nothing()
    {
        (string[] copying, string[] both) = (Surface(zeroCopy: false), Surface(zeroCopy: true));

        Assert.Empty(copying.Except(both));
        AssertSnapshot("zero-copy.txt", [.. both.Except(copying)]);
    }

    private static void AssertSnapshot(string name, string[] actual)
    {
        string[] promised = File.ReadAllLines(Path.Join(s_folder, name));
        string[] changes = [.. promised.Except(actual).Select(line => $"- {line}"), .. actual.Except(promised).Select(line => $"+ {line}")];
        if (changes.Length != 0)
        {
            string received = Path.Join(s_folder, $"received.{name}");
            File.WriteAllLines(received, actual);
            Assert.Fail($"Each '-' breaks users. If there are only additions, copy {received} over Surface/{name}.\n{string.Join('\n', changes)}");
        }
    }

    /// <summary>One line for each type and member that another assembly can use.</summary>
    private static string[] Surface(bool zeroCopy)
    {
        var project = new TestProject(
            [SourceText.From(File.ReadAllText(Path.Join(s_folder, "IAll.aidl")))],
            new() { ["ZeroCopy"] = $"{zeroCopy}", ["Version"] = "2", ["Hash"] = "hash" });
        Compilation compilation = project.Run();

        Assert.DoesNotContain(compilation.GetDeclarationDiagnostics(), diagnostic => diagnostic.Severity == DiagnosticSeverity.Error);
        return [.. Describe(compilation.Assembly.GlobalNamespace).Order(StringComparer.Ordinal)];
    }

    private static IEnumerable<string> Describe(INamespaceOrTypeSymbol container) => container.GetMembers()
        .Where(member => member.DeclaredAccessibility is Accessibility.Public or Accessibility.Protected or Accessibility.ProtectedOrInternal)
        .SelectMany(member => member switch
        {
            INamespaceSymbol inner => Describe(inner),
            INamedTypeSymbol type => Describe(type).Append($"{type}:{Attributes(type)} {Header(type)}"),
            IMethodSymbol { AssociatedSymbol: not null } => [],
            _ => [$"{container}:{Attributes(member)} {member.ToDisplayString(s_format)}"],
        });

    private static string Header(INamedTypeSymbol type)
    {
        string modifier = type.TypeKind != TypeKind.Class ? "" : type.IsAbstract ? "abstract " : type.IsSealed ? "sealed " : "";
        IEnumerable<INamedTypeSymbol> bases = type.Interfaces.Prepend(type.EnumUnderlyingType ?? type.BaseType).OfType<INamedTypeSymbol>();
        return $"{modifier}{type.TypeKind} : {string.Join(", ", bases.Select(parent => parent.ToDisplayString(s_format)))}";
    }

    private static string Attributes(ISymbol symbol) => string.Concat(symbol.GetAttributes().Select(attribute => $" [{attribute}]"));
}
