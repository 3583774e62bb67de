using System.Diagnostics;
using System.Text.RegularExpressions;
using Binder;
using Binder.Aidl.Generator;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Text;

// Each step takes seconds, so a stopwatch is precise enough. Processor time is shown too, as only the compiler uses several threads.
if (args is not [var listFile] || !File.Exists(listFile))
{
    Console.Error.WriteLine("usage: Binder.Aidl.Bench LIST, where the file LIST names a self-contained set of .aidl files, one a line");
    return 2;
}

string[] sources = [.. File.ReadLines(listFile).Where(line => line.EndsWith(".aidl", StringComparison.Ordinal)).Select(File.ReadAllText)];
CSharpCompilation empty = CSharpCompilation.Create(
    "Generated",
    references: Directory.GetFiles(Path.GetDirectoryName(typeof(object).Assembly.Location)!, "System.*.dll")
        .Where(path => !path.Contains("Native", StringComparison.Ordinal))
        .Concat([typeof(Parcel).Assembly.Location, typeof(IBinder).Assembly.Location])
        .Select(path => MetadataReference.CreateFromFile(path)),
    options: new(OutputKind.DynamicallyLinkedLibrary, warningLevel: 9999));

Console.WriteLine($"{"Step",-22} {"Files",6} {"Wall s",7} {"CPU s",7} {"CPU ms/file",12}");
GeneratorRunResult generated = default;
AdditionalText[] files = Copies(1);
double generating = Measure("Generate, first run", files.Length, () => generated = Generate(files));

foreach (int copies in (int[])[1, 2, 4, 8])
{
    AdditionalText[] many = Copies(copies);
    Measure($"Generate, {copies} x", many.Length, () =>
    {
        GeneratorRunResult result = Generate(many);
        Trace.Assert(result.GeneratedSources.Length == generated.GeneratedSources.Length * copies, $"{result.Diagnostics.FirstOrDefault()}");
    });
}

Diagnostic[] complaints = [];
double compiling = Measure("Compile, first run", files.Length, () =>
{
    var options = new CSharpParseOptions(documentationMode: DocumentationMode.Diagnose);
    IEnumerable<SyntaxTree> trees = generated.GeneratedSources.AsParallel()
        .Select(source => CSharpSyntaxTree.ParseText(source.SourceText, options, source.HintName));
    IEnumerable<Diagnostic> diagnostics = empty.AddSyntaxTrees(trees).Emit(new MemoryStream()).Diagnostics;
    complaints = [.. diagnostics.Concat(generated.Diagnostics).Where(d => d.Severity >= DiagnosticSeverity.Warning)];
});

int lines = generated.GeneratedSources.Sum(source => source.SourceText.Lines.Count);
Console.WriteLine($"{generated.GeneratedSources.Length} files of C#, {lines} lines, {complaints.Length} warnings and errors.");
Console.WriteLine($"Generating takes {generating / compiling:P1} of the time of compiling.");
Array.ForEach([.. complaints.Take(20)], Console.Error.WriteLine);
return complaints.Length == 0 ? 0 : 1;

GeneratorRunResult Generate(AdditionalText[] inputs) =>
    CSharpGeneratorDriver.Create([new AidlGenerator().AsSourceGenerator()], inputs).RunGenerators(empty).GetRunResult().Results[0];

// Each copy has packages of its own, so the whole is one larger tree of the same shape.
AdditionalText[] Copies(int count)
{
    IEnumerable<string> packages = sources.Select(text => Regex.Match(text, @"\bpackage\s+([\w.]+)\s*;").Groups[1].Value).Distinct();
    var package = new Regex($@"(?<![\w.])(?:{string.Join('|', packages.Select(Regex.Escape))})\b");
    return
    [
        .. Enumerable.Range(0, count).SelectMany(copy => sources.Select(
            (text, index) => new MemoryFile($"{copy}/{index}.aidl", SourceText.From(copy == 0 ? text : package.Replace(text, $"copy{copy}.$0"))))),
    ];
}

static double Measure(string step, int files, Action run)
{
    GC.Collect();
    TimeSpan cpuBefore = Environment.CpuUsage.TotalTime;
    var clock = Stopwatch.StartNew();
    run();
    double wall = clock.Elapsed.TotalSeconds;
    double cpu = (Environment.CpuUsage.TotalTime - cpuBefore).TotalSeconds;
    Console.WriteLine($"{step,-22} {files,6} {wall,7:F2} {cpu,7:F2} {cpu * 1000 / files,12:F2}");
    return wall;
}

internal sealed class MemoryFile(string path, SourceText text) : AdditionalText
{
    public override string Path => path;

    public override SourceText GetText(CancellationToken cancellationToken = default) => text;
}
