using System.Reflection;
using System.Text.RegularExpressions;

namespace Binder.Docs.Tests;

/// <summary>One Markdown file of the manual, by its path from the repository's root.</summary>
internal sealed partial class Page(string name)
{
    private readonly string _text = File.ReadAllText(Path.Join(Root, name));

    public static string Root { get; } =
        typeof(Page).Assembly.GetCustomAttributes<AssemblyMetadataAttribute>().Single(attribute => attribute.Key == "RepositoryRoot").Value;

    public static IEnumerable<string> Names =>
        ((string[])[".", "docs"]).SelectMany(folder => Directory.GetFiles(Path.Join(Root, folder), "*.md")).Select(path => Path.GetRelativePath(Root, path));

    public IEnumerable<string> Links => Link().Matches(Prose).Select(link => link.Groups[1].Value);

    /// <summary>The fragments that its headings get when it is rendered.</summary>
    public IEnumerable<string> Anchors => Heading().Matches(Prose)
        .Select(heading => string.Concat(heading.Groups[1].Value.ToLowerInvariant().Replace(' ', '-').Where(c => char.IsLetterOrDigit(c) || c is '-' or '_')));

    private string Prose => Fenced().Replace(_text, "");

    public IEnumerable<string> Blocks(string language) =>
        Fenced().Matches(_text).Where(block => block.Groups[1].Value == language).Select(block => block.Groups[2].Value);

    [GeneratedRegex(@"^ *```(\w*)\r?\n(.*?)^ *```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Fenced();

    [GeneratedRegex(@"\]\((?!https?:)([^)\s]+)\)")]
    private static partial Regex Link();

    [GeneratedRegex(@"^#+ (.*?)\r?$", RegexOptions.Multiline)]
    private static partial Regex Heading();
}
