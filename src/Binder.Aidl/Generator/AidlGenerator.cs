using System.Text;
using Binder.Aidl.Emit;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Text;

namespace Binder.Aidl.Generator;

/// <summary>
/// Generates C# for a project's .aidl files. After an edit it parses the edited file, checks all of them, which is quick,
/// and writes only those whose C# changes. Editing C# runs none of the three.
/// </summary>
[Generator(LanguageNames.CSharp)]
public sealed class AidlGenerator : IIncrementalGenerator
{
    internal const string ParseStep = "Parse";
    internal const string EmitStep = "Emit";

    /// <inheritdoc/>
    public void Initialize(IncrementalGeneratorInitializationContext context)
    {
        IncrementalValueProvider<Analysis> analysis = context.AdditionalTextsProvider
            .Where(static text => text.Path.EndsWith(".aidl", StringComparison.OrdinalIgnoreCase))
            .Select(static (text, cancellation) => (Text: text, Syntax: ProjectFile.Parse(text, cancellation)))
            .WithTrackingName(ParseStep)
            .Combine(context.AnalyzerConfigOptionsProvider)
            .Select(static (pair, _) => ProjectFile.From(pair.Left.Syntax, pair.Right.GetOptions(pair.Left.Text)))
            .Collect()
            .Select(static (files, _) => Analysis.Of(files));

        context.RegisterSourceOutput(analysis, static (output, result) => result.Diagnostics.ForEach(d => Report(output, d)));
        context.RegisterSourceOutput(analysis.Combine(context.CompilationProvider), static (output, pair) =>
        {
            foreach ((string name, AidlDiagnostic ifMissing) in pair.Left.UserTypes)
            {
                if (pair.Right.GetTypesByMetadataName(name).IsEmpty)
                {
                    Report(output, ifMissing);
                }
            }
        });

        // Roslyn matches the items of a step by position, so each file finds its own output: adding one then disturbs no other.
        IncrementalValuesProvider<(CSharpFile File, string? Text, AidlDiagnostic? Failure)> sources = context.AdditionalTextsProvider
            .Combine(analysis)
            .Select(static (pair, _) => pair.Right.OutputOf(pair.Left))
            .Where(static file => file is not null)
            .Select(static (file, _) => Emit(file!))
            .WithTrackingName(EmitStep);
        context.RegisterSourceOutput(sources, static (output, source) =>
        {
            if (source.Failure is { } failure)
            {
                Report(output, failure);
            }
            else
            {
                output.AddSource(source.File.Name, SourceText.From(source.Text!, Encoding.UTF8));
            }
        });
    }

    private static (CSharpFile, string?, AidlDiagnostic?) Emit(CSharpFile file)
    {
        try
        {
            return (file, file.Emit(), null);
        }
        catch (Exception exception) when (exception is not OperationCanceledException)
        {
            return (file, null, Analysis.InternalError(file.Source.Syntax.Path, exception));
        }
    }

    private static void Report(SourceProductionContext output, AidlDiagnostic diagnostic)
    {
        DiagnosticSeverity severity = diagnostic.Severity switch
        {
            Severity.Error => DiagnosticSeverity.Error,
            Severity.Warning => DiagnosticSeverity.Warning,
            _ => DiagnosticSeverity.Info,
        };
        var descriptor = new DiagnosticDescriptor(diagnostic.Id, diagnostic.Problem.ToString(), "{0}", "Aidl", severity, isEnabledByDefault: true);
        (int line, int column, int length) = diagnostic.Position;
        var span = new LinePositionSpan(new LinePosition(line - 1, column - 1), new LinePosition(line - 1, column - 1 + length));
        output.ReportDiagnostic(Diagnostic.Create(descriptor, Location.Create(diagnostic.Path, default, span), AidlDiagnostic.Printable(diagnostic.Message)));
    }
}
