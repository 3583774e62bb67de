using System.CommandLine;
using System.Text.Json.Nodes;
using Binder.Aidl;
using Binder.Aidl.Emit;
using Binder.Aidl.Semantics;
using Binder.Cli.Terminal;

namespace Binder.Cli.Aidl;

using Command = System.CommandLine.Command;

/// <summary><c>binderctl aidl check</c> and <c>binderctl aidl gen</c>.</summary>
internal static class AidlCommand
{
    public const string Name = "aidl";

    private static readonly Argument<string[]> s_files = new("FILE")
    {
        Description = "The .aidl files. @FILE reads arguments from a file, one a line.",
        Arity = ArgumentArity.OneOrMore,
        Validators =
        {
            result =>
            {
                if (result.Tokens.FirstOrDefault(token => token.Value.StartsWith('-') && !File.Exists(token.Value)) is { } unknown)
                {
                    result.AddError(AidlDiagnostic.Printable($"Unknown option '{unknown.Value}'."));
                }
            },
        },
    };

    private static readonly Option<string> s_output = new("--output", "-o") { Description = "The folder to write to.", HelpName = "DIR", Required = true };

    private static readonly Option<bool> s_zeroCopy = new("--zero-copy") { Description = "Also generate stubs and clients that work on spans." };

    private static readonly Option<bool> s_withImports = new("--with-imports") { Description = "Also generate the imported files." };

    private static readonly Option<int?> s_version = new("--interface-version")
    {
        Description = "What the interfaces answer to getInterfaceVersion.",
        HelpName = "N",
        Validators =
        {
            result =>
            {
                if (result.Tokens is [.., var last] && int.TryParse(last.Value, out int version) && version < 1)
                {
                    result.AddError("An interface version is an integer from 1 up.");
                }
            },
        },
    };

    private static readonly Option<string> s_hash = new("--interface-hash")
    {
        Description = "What the interfaces answer to getInterfaceHash.",
        HelpName = "HASH",
    };

    public static Option<DirectoryInfo[]> RootsOption { get; } = new Option<DirectoryInfo[]>("--import-root", "-I")
    {
        Description = "A folder under which a.b.C is a/b/C.aidl. Repeat it for more.",
        HelpName = "ROOT",
    }.AcceptExistingOnly();

    public static string[] Roots(ParseResult parsed) => [.. (parsed.GetValue(RootsOption) ?? []).Select(root => root.ToString())];

    public static Command Create()
    {
        var check = new Command("check", "Reports the errors in .aidl files.\nExample: binderctl aidl check -I aidl aidl/my/IFoo.aidl") { s_files, RootsOption };
        check.SetAction(parsed => Report(Check(parsed, new AidlOptions()), parsed));

        var generate = new Command("gen", "Writes the C# for .aidl files.\nExample: binderctl aidl gen -I aidl -o Generated aidl/my/IFoo.aidl")
        {
            s_files, RootsOption, s_output, s_withImports, s_zeroCopy, s_version, s_hash,
        };
        generate.SetAction(Generate);
        return new Command(Name, "Compiles AIDL.\nExample: binderctl aidl check IFoo.aidl") { check, generate };
    }

    private static AidlCompilation Check(ParseResult parsed, AidlOptions options) =>
        AidlFiles.Check(parsed.GetRequiredValue(s_files), Roots(parsed), options);

    private static int Report(AidlCompilation compilation, ParseResult parsed)
    {
        foreach (AidlDiagnostic diagnostic in compilation.Diagnostics)
        {
            parsed.InvocationConfiguration.Error.WriteLine(diagnostic);
        }

        if (parsed.GetValue(Invocation.JsonOption))
        {
            Output.Line(Json.Format(Json.ArrayOf(compilation.Diagnostics.Select(diagnostic => new JsonObject
            {
                ["file"] = diagnostic.Path,
                ["line"] = diagnostic.Position.Line,
                ["column"] = diagnostic.Position.Column,
                ["severity"] = diagnostic.Severity.ToString().ToLowerInvariant(),
                ["id"] = diagnostic.Id,
                ["message"] = diagnostic.Message,
            }))));
        }

        return compilation.Files.All(file => file.IsUsable) ? ExitCode.Success : ExitCode.Failure;
    }

    private static int Generate(ParseResult parsed)
    {
        AidlCompilation compilation = Check(parsed, new AidlOptions(parsed.GetValue(s_version), parsed.GetValue(s_hash), parsed.GetValue(s_zeroCopy)));
        int exitCode = Report(compilation, parsed);
        string folder = parsed.GetRequiredValue(s_output);
        bool withImports = parsed.GetValue(s_withImports);
        try
        {
            foreach (CSharpFile file in CSharpFile.Plan(compilation, new CSharpNames(compilation)).Where(file => withImports || file.Source.IsInput))
            {
                WriteIfChanged(Path.Join(Directory.CreateDirectory(folder).FullName, file.Name), file.Emit());
            }
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            parsed.InvocationConfiguration.Error.WriteLine(AidlDiagnostic.Printable($"Cannot write to '{folder}': {exception.Message}"));
            return ExitCode.Failure;
        }

        return exitCode;
    }

    // An untouched file keeps its time, so that a build does not compile it again.
    private static void WriteIfChanged(string path, string text)
    {
        if (!File.Exists(path) || File.ReadAllText(path) != text)
        {
            File.WriteAllText(path, text);
        }
    }
}
