using Binder.Aidl;
using Binder.Aidl.Emit;
using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;
using Binder.Fuzz.Rig;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Binder.Fuzz.Targets;

/// <summary>The AIDL compiler, from bytes to C#. It may throw nothing, and what it accepts must become C# that parses.</summary>
/// <remarks>The input is one file, or up to four with a form feed between them.</remarks>
internal static class AidlTarget
{
    private static readonly CSharpParseOptions s_csharp = new(LanguageVersion.CSharp14, DocumentationMode.Diagnose);
    private static readonly AidlOptions s_options = new(Version: 1, Hash: "hash", ZeroCopy: true);

    public static void Run(byte[] bytes)
    {
        var compilation = AidlCompilation.Check(Split(bytes).Select((file, index) => new AidlSource(Parser.Parse($"{index}.aidl", AidlText.Decode(file)), s_options)));
        foreach (AidlDiagnostic diagnostic in compilation.Diagnostics)
        {
            Finding.Unless(diagnostic.Position is { Line: >= 1, Column: >= 1, Length: >= 0 }, "A diagnostic has no place in its file.");
            Finding.Unless(!diagnostic.ToString().Any(char.IsControl), "A diagnostic holds a control character.");
        }

        foreach (CSharpFile file in CSharpFile.Plan(compilation, new CSharpNames(compilation)))
        {
            string code = file.Emit();
            long before = GC.GetAllocatedBytesForCurrentThread();
            if (CSharpSyntaxTree.ParseText(code, s_csharp).GetDiagnostics().FirstOrDefault() is Diagnostic complaint)
            {
                throw new Finding($"The generated C# does not parse: {complaint}\n{code.Split('\n')[complaint.Location.GetLineSpan().StartLinePosition.Line]}");
            }

            Checks.AllowAllocation(GC.GetAllocatedBytesForCurrentThread() - before);
        }
    }

    private static List<byte[]> Split(ReadOnlySpan<byte> bytes)
    {
        List<byte[]> files = [];
        for (; files.Count < 3 && bytes.IndexOf((byte)'\f') is >= 0 and var end; bytes = bytes[(end + 1)..])
        {
            files.Add(bytes[..end].ToArray());
        }

        return [.. files, bytes.ToArray()];
    }
}
