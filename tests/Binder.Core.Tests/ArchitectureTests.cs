using Mono.Cecil;

namespace Binder.Tests;

/// <summary>Dependencies point one way. The public types share a namespace, so the debug symbols say which folder code is in.</summary>
public sealed class ArchitectureTests
{
    [Theory]
    [InlineData("Objects", "Kernel", "Rpc", "Services")]
    [InlineData("Aidl", "Kernel", "Rpc", "Services")]
    [InlineData("Kernel", "Rpc", "Services")]
    [InlineData("Rpc", "Kernel", "Services")]
    [InlineData("Services", "Kernel", "Rpc")]
    public void A_folder_uses_no_code_of(string folder, params string[] others)
    {
        (string From, string To, string Use)[] uses = Uses();
        Assert.Contains(uses, use => use is { From: "Kernel", To: "Objects" });
        Assert.Empty(uses.Where(use => use.From == folder && others.Contains(use.To)).Select(use => use.Use).Distinct());
    }

    [Fact]
    public void The_libraries_depend_on_nothing_but_the_framework()
    {
        Assert.Empty(Dependencies(typeof(Parcel)));
        Assert.Equal(["Binder.Parcel"], Dependencies(typeof(BinderEndpoint)));

        static IEnumerable<string> Dependencies(Type type) => type.Assembly.GetReferencedAssemblies().Select(name => name.Name)
            .Where(name => !name.StartsWith("System", StringComparison.Ordinal) && name != "Microsoft.Win32.Primitives");
    }

    private static (string From, string To, string Use)[] Uses()
    {
        using var core = ModuleDefinition.ReadModule(typeof(BinderEndpoint).Assembly.Location, new ReaderParameters { ReadSymbols = true });
        MethodDefinition[] methods = [.. core.GetTypes().SelectMany(type => type.Methods).Where(method => FolderOf(method) is not null)];
        Dictionary<string, string> typeFolders = methods.GroupBy(method => method.DeclaringType.FullName, FolderOf)
            .Where(folders => folders.Distinct().Count() == 1)
            .ToDictionary(folders => folders.Key, folders => folders.First());
        return
        [
            .. from method in methods
               from used in method.Body.Instructions.Select(instruction => instruction.Operand).OfType<MemberReference>()
               let type = (used as TypeReference ?? used.DeclaringType)?.GetElementType().FullName ?? ""
               select (FolderOf(method), FolderOf(used as MethodDefinition) ?? typeFolders.GetValueOrDefault(type), $"{method} uses {used}"),
        ];
    }

    private static string FolderOf(MethodDefinition method) =>
        method?.DebugInformation.SequencePoints.FirstOrDefault()?.Document.Url.Split('/', '\\').SkipWhile(part => part != "Binder.Core").ElementAtOrDefault(1)
            is { } folder and not "obj" ? folder : null;
}
