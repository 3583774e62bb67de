using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using Binder.Aidl.Generator;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Text;

namespace Binder.Aidl.Tests.Compiler;

/// <summary>Runs the real generator and the real C# compiler over files in memory, named 0.aidl, 1.aidl and so on.</summary>
internal sealed class TestProject
{
    private static readonly CSharpParseOptions s_parseOptions = new(LanguageVersion.CSharp14, DocumentationMode.Diagnose);

    private static readonly CSharpCompilation s_empty = CSharpCompilation.Create(
        "Generated",
        references: ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")).Split(Path.PathSeparator)
            .Where(path => Path.GetFileName(path) is "Binder.Core.dll" or "Binder.Parcel.dll" ||
                Path.GetFileName(path).StartsWith("System.", StringComparison.Ordinal))
            .Select(path => MetadataReference.CreateFromFile(path)),
        options: new(OutputKind.DynamicallyLinkedLibrary, warningLevel: 9999));

    private readonly List<AdditionalText> _files;
    private GeneratorDriver _driver;

    public TestProject(params string[] files)
        : this(files.Select(text => SourceText.From(text)), new() { ["ZeroCopy"] = "true" })
    {
    }

    public TestProject(IEnumerable<SourceText> files, Dictionary<string, string> metadata)
    {
        _files = [.. files.Select((text, index) => new MemoryFile($"{index}.aidl", text))];
        _driver = CSharpGeneratorDriver.Create(
            [new AidlGenerator().AsSourceGenerator()], _files, s_parseOptions, new Options(metadata), new(default, trackIncrementalGeneratorSteps: true));
        Run();
    }

    public GeneratorRunResult Result => _driver.GetRunResult().Results[0];

    /// <summary>Each as "AIDL0003 0.aidl(1,5)".</summary>
    public IEnumerable<string> Problems => Result.Diagnostics.Select(diagnostic =>
    {
        FileLinePositionSpan span = diagnostic.Location.GetLineSpan();
        return $"{diagnostic.Id} {span.Path}({span.StartLinePosition.Line + 1},{span.StartLinePosition.Character + 1})";
    });

    public string Code => string.Concat(Result.GeneratedSources.Select(source => source.SourceText.ToString()));

    /// <summary>The outputs that the last run wrote afresh.</summary>
    public IEnumerable<string> Regenerated => Result.TrackedSteps[AidlGenerator.EmitStep]
        .SelectMany(step => step.Outputs)
        .Where(output => output.Reason is not (IncrementalStepRunReason.Cached or IncrementalStepRunReason.Removed))
        .Select(output => ((ValueTuple<Emit.CSharpFile, string, AidlDiagnostic>)output.Value).Item1.Name);

    public void Edit(int index, string text)
    {
        var edited = new MemoryFile(_files[index].Path, SourceText.From(text));
        _driver = _driver.ReplaceAdditionalText(_files[index], edited);
        _files[index] = edited;
        Run();
    }

    public void Add(string text)
    {
        _files.Add(new MemoryFile($"{_files.Count}.aidl", SourceText.From(text)));
        _driver = _driver.AddAdditionalTexts([_files[^1]]);
        Run();
    }

    public Compilation Run(string csharp = "")
    {
        _driver = _driver.RunGeneratorsAndUpdateCompilation(
            s_empty.AddSyntaxTrees(CSharpSyntaxTree.ParseText(csharp, s_parseOptions)), out Compilation output, out _);
        Assert.Null(Result.Exception);
        return output;
    }

    /// <summary>Requires that neither the generator nor the compiler has so much as a warning.</summary>
    public Assembly Compile(string csharp = "")
    {
        using var image = new MemoryStream();
        IEnumerable<Diagnostic> diagnostics = Run(csharp).Emit(image).Diagnostics.Concat(Result.Diagnostics);
        string[] complaints = [.. diagnostics.Where(d => d.Severity >= DiagnosticSeverity.Warning).Select(d => d.ToString())];
        Assert.True(complaints.Length == 0, string.Join('\n', complaints.Take(20)));
        return Assembly.Load(image.ToArray());
    }

    private sealed class MemoryFile(string path, SourceText text) : AdditionalText
    {
        public override string Path => path;

        public override SourceText GetText(CancellationToken cancellationToken = default) => text;
    }

    private sealed class Options(Dictionary<string, string> metadata) : AnalyzerConfigOptionsProvider
    {
        public override AnalyzerConfigOptions GlobalOptions { get; } = new Values(metadata);

        public override AnalyzerConfigOptions GetOptions(SyntaxTree tree) => GlobalOptions;

        public override AnalyzerConfigOptions GetOptions(AdditionalText textFile) => GlobalOptions;
    }

    private sealed class Values(Dictionary<string, string> metadata) : AnalyzerConfigOptions
    {
        public override bool TryGetValue(string key, [NotNullWhen(true)] out string? value) =>
            metadata.TryGetValue(key.Replace("build_metadata.AdditionalFiles.Aidl", ""), out value);
    }
}
