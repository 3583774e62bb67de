using Binder.Aidl;
using Binder.Aidl.Syntax;

namespace Binder.Cli;

/// <summary>Expands <c>@FILE</c> to one argument a line, so that paths with spaces need no quotes.</summary>
internal static class ArgumentFile
{
    public static bool TryExpand(string path, out IReadOnlyList<string>? arguments, out string? error)
    {
        try
        {
            string[] lines = AidlText.Decode(File.ReadAllBytes(path)).Content.TrimStart('\uFEFF')
                .Split(['\r', '\n'], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
            arguments = [.. lines.Where(line => line[0] != '#').SelectMany(Split)];
            error = null;
            return true;
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            arguments = null;
            error = AidlDiagnostic.Printable($"Cannot read the arguments in '{path}': {exception.Message}");
            return false;
        }
    }

    // A line may also be an option and its value, and a value may be quoted all the same.
    private static IEnumerable<string> Split(string line) =>
        (line[0] == '-' ? line.Split(' ', 2, StringSplitOptions.TrimEntries) : [line]).Select(word => word is ['"', .. var inner, '"'] ? inner : word);
}
