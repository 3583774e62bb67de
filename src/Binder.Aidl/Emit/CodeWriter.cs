using System.Text;

namespace Binder.Aidl.Emit;

/// <summary>Builds indented C#, with one blank line between members and none inside a brace.</summary>
internal sealed class CodeWriter
{
    private readonly StringBuilder _text = new();
    private int _indent;
    private bool _wantsGap;
    private bool _atBlockStart = true;

    /// <summary>Writes a line, or for null nothing.</summary>
    public void Line(string? line)
    {
        if (line is null)
        {
            return;
        }

        if (_wantsGap && !_atBlockStart)
        {
            _text.Append('\n');
        }

        _wantsGap = _atBlockStart = false;
        _text.Append(' ', _indent * 4).Append(line).Append('\n');
    }

    /// <summary>Puts a blank line before whatever comes next in this block.</summary>
    public void Gap() => _wantsGap = true;

    public void Summary(string xml)
    {
        Gap();
        Line($"/// <summary>{xml}</summary>");
    }

    public void InheritDoc()
    {
        Gap();
        Line("/// <inheritdoc/>");
    }

    public Block Open(string header, string closing = "}")
    {
        Line(header);
        Line("{");
        _indent++;
        _atBlockStart = true;
        return new Block(this, closing);
    }

    /// <summary>Writes a <c>try</c> whose <c>catch</c> cleans up and throws again.</summary>
    public void Guarded(Action writeBody, params string[] cleanUp)
    {
        using (Open("try"))
        {
            writeBody();
        }

        _wantsGap = false;
        using (Open("catch"))
        {
            Array.ForEach(cleanUp, Line);
            Line("throw;");
        }
    }

    /// <summary>Writes a header and one indented line for each item, as for a long argument list.</summary>
    public void Wrapped(string header, IEnumerable<string> items, string separator, string end) =>
        Line(header + string.Join(separator, items.Select(item => $"\n{new string(' ', (_indent + 1) * 4)}{item}")) + end);

    public override string ToString() => _text.ToString();

    public readonly struct Block(CodeWriter writer, string closing) : IDisposable
    {
        public void Dispose()
        {
            writer._indent--;
            writer._wantsGap = false;
            writer.Line(closing);
            writer.Gap();
        }
    }
}
