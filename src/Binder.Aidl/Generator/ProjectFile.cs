using System.Globalization;
using System.Text;
using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Binder.Aidl.Generator;

/// <summary>A parsed file with the metadata that build/Binder.Aidl.targets gives it.</summary>
/// <param name="Source">The syntax and the options.</param>
/// <param name="IsImport">It lies under an import root, and counts only if another file needs it.</param>
/// <param name="Generate">False when a referenced assembly already has its C#.</param>
/// <param name="OptionError">What is wrong with the metadata, if anything.</param>
internal sealed record ProjectFile(AidlSource Source, bool IsImport, bool Generate, AidlDiagnostic? OptionError)
{
    public static FileSyntax Parse(AdditionalText file, CancellationToken cancellation)
    {
        try
        {
            if (file.GetText(cancellation) is not { } text)
            {
                return FileSyntax.Refused(file.Path, Problem.UnreadableFile, "Cannot read the file. Check that it exists and is text.");
            }

            if (text.Length > Limits.FileSize)
            {
                return FileSyntax.TooLarge(file.Path);
            }

            // The compiler has decoded the bytes, but takes UTF-16 without a byte-order mark for UTF-8 with zeros in it.
            string content = text.ToString();
            content = content is ['\0', ..] or [_, '\0', ..] ? content.Replace("\0", "") : content;
            return Parser.Parse(file.Path, new AidlText(content, text.Encoding is not (null or UTF8Encoding or UnicodeEncoding or UTF32Encoding)));
        }
        catch (Exception exception) when (exception is not OperationCanceledException)
        {
            return FileSyntax.Refused(file.Path, Problem.UnreadableFile, $"Cannot read the file: {exception.Message}");
        }
    }

    public static ProjectFile From(FileSyntax syntax, AnalyzerConfigOptions options)
    {
        AidlDiagnostic? error = null;
        int? version = null;
        if (Metadata("Version") is { } text)
        {
            version = int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int number) && number > 0
                ? number
                : Refuse<int>($"Version=\"{text}\" is not an interface version. Give an integer from 1 up.");
        }

        var source = new AidlSource(syntax, new AidlOptions(version, Metadata("Hash"), Flag("ZeroCopy") ?? false));
        return new ProjectFile(source, Flag("IsImport") ?? false, Flag("Generate") ?? true, error);

        string? Metadata(string name) =>
            options.TryGetValue($"build_metadata.AdditionalFiles.Aidl{name}", out string? value) && value.Trim().Length > 0 ? value.Trim() : null;

        bool? Flag(string name) => Metadata(name) is not { } value ? null
            : bool.TryParse(value, out bool flag) ? flag
            : Refuse<bool>($"{name}=\"{value}\" is not a switch. Give true or false.");

        T? Refuse<T>(string message)
            where T : struct
        {
            error = new AidlDiagnostic(Problem.BadOption, syntax.Path, Position.Start, message);
            return null;
        }
    }
}
