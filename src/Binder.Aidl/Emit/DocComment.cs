using System.Text;
using System.Text.RegularExpressions;

namespace Binder.Aidl.Emit;

/// <summary>A Javadoc comment, carried over as XML documentation and <c>[Obsolete]</c>. All of its text is escaped.</summary>
internal sealed class DocComment
{
    private static readonly Regex s_inlineTag = new(@"\{@(?:code|link|linkplain|literal) +([^{}]{1,200})\}");
    private static readonly Regex s_blockTag = new(@"^@(param|returns?|deprecated|hide|throws|see|note)\b:? *(.*)$");

    private readonly List<string> _summary = [];
    private readonly List<string> _returns = [];
    private readonly List<string> _remarks = [];
    private readonly Dictionary<string, List<string>> _parameters = [];
    private List<string>? _deprecation;

    public DocComment(string? comment)
    {
        List<string> section = _summary;
        foreach (string raw in comment?.Split('\n') ?? [])
        {
            string line = Clean(raw).Trim().Trim('*').Trim();
            if (line.StartsWith("@", StringComparison.Ordinal) && s_blockTag.Match(line) is { Success: true } tag)
            {
                (section, line) = StartSection(tag.Groups[1].Value, tag.Groups[2].Value);
            }

            section.Add(line is "<p>" or "</p>" ? "" : line);
        }
    }

    /// <summary>Writes the documentation, and the attribute if the comment has <c>@deprecated</c>.</summary>
    /// <param name="code">Where to write.</param>
    /// <param name="parameters">The parameters that the member has, by their AIDL and C# names.</param>
    public void WriteTo(CodeWriter code, IEnumerable<(string Aidl, string CSharp)>? parameters = null)
    {
        code.Gap();
        WriteElement(code, "summary", _summary);
        foreach ((string aidl, string csharp) in parameters ?? [])
        {
            if (_parameters.TryGetValue(aidl, out List<string>? lines))
            {
                WriteElement(code, "param", lines, $" name=\"{csharp.TrimStart('@')}\"");
            }
        }

        WriteElement(code, "returns", _returns);
        WriteElement(code, "remarks", _remarks);
        if (_deprecation is not null)
        {
            string note = string.Join(" ", _deprecation.Where(line => line.Length > 0));
            code.Line(note.Length == 0 ? "[global::System.Obsolete]" : $"[global::System.Obsolete({Literals.Quote(note)})]");
        }
    }

    private (List<string>, string) StartSection(string tag, string text)
    {
        switch (tag)
        {
            case "param":
                string name = text.Split(' ')[0];
                return (_parameters[name.TrimEnd(':', ',')] = [], text.Substring(name.Length).Trim());
            case "return" or "returns":
                return (_returns, text);
            case "deprecated":
                return (_deprecation = [], text);
            case "hide":
                return (_summary, text);
            default:
                _remarks.Add("");
                return (_remarks, $"{Identifiers.Pascal(tag)}: {text}");
        }
    }

    // Besides control characters, C# ends a line at U+0085, U+2028 and U+2029.
    private static string Clean(string line)
    {
        var clean = new StringBuilder(line.Length);
        for (int i = 0; i < line.Length; i++)
        {
            if (char.IsSurrogatePair(line, i))
            {
                clean.Append(line, i++, 2);
            }
            else if (!AidlDiagnostic.IsInvisible(line[i]) && !char.IsSurrogate(line[i]) && !char.IsWhiteSpace(line[i]))
            {
                clean.Append(line[i]);
            }
            else if (clean.Length > 0 && clean[clean.Length - 1] != ' ')
            {
                clean.Append(' ');
            }
        }

        return clean.ToString();
    }

    private static void WriteElement(CodeWriter code, string element, List<string> lines, string attributes = "")
    {
        int first = lines.FindIndex(line => line.Length > 0);
        int last = lines.FindLastIndex(line => line.Length > 0);
        if (first < 0)
        {
            return;
        }

        if (first == last)
        {
            code.Line($"/// <{element}{attributes}>{ToXml(lines[first])}</{element}>");
            return;
        }

        code.Line($"/// <{element}{attributes}>");
        for (int i = first; i <= last; i++)
        {
            if (lines[i].Length > 0 || lines[i - 1].Length > 0)
            {
                code.Line(lines[i].Length > 0 ? $"/// {ToXml(lines[i])}" : "/// <para/>");
            }
        }

        code.Line($"/// </{element}>");
    }

    private static string ToXml(string text) =>
        s_inlineTag.Replace(text.Replace("&", "&amp;").Replace("<", "&lt;").Replace(">", "&gt;"), "<c>$1</c>");
}
