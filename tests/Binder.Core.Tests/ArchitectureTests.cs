using System.Text.RegularExpressions;

namespace Binder.Tests;

/// <summary>Dependencies point one way. Everything shares a namespace, so this reads which folder declares each type and which mention it.</summary>
public sealed partial class ArchitectureTests
{
    private static readonly string s_core = FindCore();

    [Theory]
    [InlineData("Objects", "Kernel", "Rpc", "Services")]
    [InlineData("Kernel", "Rpc", "Services")]
    [InlineData("Rpc", "Kernel", "Services")]
    [InlineData("Services", "Kernel", "Rpc")]
    public void A_folder_uses_no_type_of(string folder, params string[] others)
    {
        HashSet<string> forbidden = [.. others.SelectMany(Sources).SelectMany(source => TopLevelType().Matches(source.Code)).Select(match => match.Groups[1].Value)];
        Assert.NotEmpty(forbidden);
        Assert.Empty(Sources(folder).SelectMany(source => Identifier().Matches(source.Code)
            .Where(word => forbidden.Contains(word.Value))
            .Select(word => $"{source.Name} uses {word.Value}")).Distinct());
    }

    [Fact]
    public void The_libraries_depend_on_nothing_but_the_framework()
    {
        Assert.Empty(Dependencies(typeof(Parcel)));
        Assert.Equal(["Binder.Parcel"], Dependencies(typeof(BinderEndpoint)));

        static IEnumerable<string> Dependencies(Type type) => type.Assembly.GetReferencedAssemblies().Select(name => name.Name)
            .Where(name => !name.StartsWith("System", StringComparison.Ordinal) && name != "Microsoft.Win32.Primitives");
    }

    private static IEnumerable<(string Name, string Code)> Sources(string folder) => Directory
        .EnumerateFiles(s_core, "*.cs", SearchOption.AllDirectories)
        .Where(path => path.StartsWith(Path.Combine(s_core, folder) + Path.DirectorySeparatorChar, StringComparison.Ordinal))
        .Select(path => (Path.GetFileName(path), CommentOrString().Replace(File.ReadAllText(path), "")));

    private static string FindCore()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "Binder.Perf.sln")))
        {
            folder = folder.Parent;
        }

        return Path.Combine(folder.FullName, "src", "Binder.Core");
    }

    [GeneratedRegex(@"^(?:public|internal)\b[\w ]*\b(?:class|struct|enum|interface|record) (?!struct)(\w+)", RegexOptions.Multiline)]
    private static partial Regex TopLevelType();

    [GeneratedRegex(@"(?<![.\w])[A-Z]\w+")]
    private static partial Regex Identifier();

    [GeneratedRegex(@"//.*|""(?:\\.|[^""\\\n])*""")]
    private static partial Regex CommentOrString();
}
