using System.Diagnostics.CodeAnalysis;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Text;

namespace Binder.Docs.Tests;

/// <summary>Compiles a page's examples together: its types and usings are shared, and each block's statements are a method.</summary>
internal static class ExampleCompiler
{
    /// <summary>What an example may use without declaring it.</summary>
    private const string Surroundings = """
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Threading;
        global using System.Threading.Tasks;
        global using Bench;
        global using Binder;
        global using Xunit;

        abstract partial class Examples
        {
            BinderEndpoint endpoint = null!;
            IBinder service = null!;
            CancellationToken cancellation, stopping;
            System.Runtime.InteropServices.SafeHandle oneEnd = null!, otherEnd = null!;
            System.Buffers.IBufferWriter<byte> bufferWriter = null!;
            byte[] data = [];
            ParcelWriter request => default;
            protected abstract bool WaitUntilReadable(int descriptor);
        }
        """;

    private static readonly CSharpCompilation s_empty = CSharpCompilation.Create(
        "Examples",
        references: ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")).Split(Path.PathSeparator)
            .Where(path => Path.GetFileName(path) != "Binder.Aidl.dll")
            .Select(path => MetadataReference.CreateFromFile(path)),
        options: new(OutputKind.DynamicallyLinkedLibrary, nullableContextOptions: NullableContextOptions.Enable));

    /// <summary>The errors and warnings. Every page has the Echo sample's interface and service.</summary>
    public static IEnumerable<string> Complaints(IEnumerable<string> aidl, IEnumerable<string> csharp)
    {
        string sample = Path.Join(Page.Root, "samples", "Echo");
        SyntaxTree[] sources =
        [
            CSharpSyntaxTree.ParseText($"global using EchoSample;\n{Surroundings}", path: nameof(Surroundings)),
            CSharpSyntaxTree.ParseText(File.ReadAllText(Path.Join(sample, "EchoService.cs"))),
            .. csharp.Select((block, index) => CSharpSyntaxTree.ParseText(Wrap(block, index), path: $"block {index + 1}")),
        ];
        IEnumerable<AdditionalText> files = aidl.Append(File.ReadAllText(Path.Join(sample, "IEcho.aidl"))).Select((text, index) => new AidlFile(index, text));
        CSharpGeneratorDriver.Create([new Aidl.Generator.AidlGenerator().AsSourceGenerator()], files, optionsProvider: new ZeroCopy())
            .RunGeneratorsAndUpdateCompilation(s_empty.AddSyntaxTrees(sources), out Compilation output, out var generating);

        return generating.Concat(output.GetDiagnostics())
            .Where(problem => problem.Severity == DiagnosticSeverity.Error
                || (problem.Severity == DiagnosticSeverity.Warning && problem.Location.SourceTree?.FilePath != nameof(Surroundings)))
            .Select(problem => problem.ToString());
    }

    private static string Wrap(string block, int index)
    {
        CompilationUnitSyntax unit = SyntaxFactory.ParseCompilationUnit(block);
        ILookup<bool, string> statements = unit.Members.ToLookup(member => member is GlobalStatementSyntax, member => member.ToFullString());
        return $$"""
            #pragma warning disable CS0105, CS8933
            {{string.Concat(unit.Usings.Select(directive => $"global {directive}\n"))}}
            {{string.Concat(statements[false])}}{{unit.EndOfFileToken.ToFullString()}}
            partial class Examples
            {
                async Task Block{{index}}(string[] args)
                {
                    {{string.Concat(statements[true])}}
                }
            }
            """;
    }

    private sealed class AidlFile(int index, string text) : AdditionalText
    {
        public override string Path => $"{index}.aidl";

        public override SourceText GetText(CancellationToken cancellationToken = default) => SourceText.From(text);
    }

    private sealed class ZeroCopy : AnalyzerConfigOptionsProvider
    {
        public override AnalyzerConfigOptions GlobalOptions { get; } = new Values();

        public override AnalyzerConfigOptions GetOptions(SyntaxTree tree) => GlobalOptions;

        public override AnalyzerConfigOptions GetOptions(AdditionalText textFile) => GlobalOptions;

        private sealed class Values : AnalyzerConfigOptions
        {
            public override bool TryGetValue(string key, [NotNullWhen(true)] out string? value) =>
                (value = key.EndsWith(".AidlZeroCopy", StringComparison.Ordinal) ? "true" : null) is not null;
        }
    }
}
