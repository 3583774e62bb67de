using System.Globalization;
using System.Text;

namespace Binder.Aidl.Syntax;

/// <summary>Cuts a file into tokens, one at a time. A <c>&gt;</c> always stands alone, as it may close type arguments.</summary>
internal sealed class Lexer(AidlText source, DiagnosticList diagnostics)
{
    private const string Symbols = "(){}[]<>;,.=+-*/%&|^!~";

    private static readonly string[] s_pairs = ["<<", "<=", "&&", "||", "==", "!="];

    private readonly string _text = source.Content.Replace("\r\n", "\n").Replace('\r', '\n');
    private int _offset;
    private int _line = 1;
    private int _lineStart;

    public Token Next()
    {
        string? comment = SkipTrivia();
        int start = _offset;
        (TokenKind kind, string text) = start == _text.Length || diagnostics.IsFull ? (TokenKind.End, "") : Scan();
        return new Token(kind, text, PositionFrom(start), comment);
    }

    private static bool IsDigit(char c) => c is >= '0' and <= '9';

    private static bool IsLetter(char c) => c is (>= 'a' and <= 'z') or (>= 'A' and <= 'Z') or '_';

    private char Peek(int ahead = 0) => _offset + ahead < _text.Length ? _text[_offset + ahead] : '\0';

    private Position PositionFrom(int start) => new(_line, start - _lineStart + 1, _offset - start);

    private string? SkipTrivia()
    {
        string? comment = null;
        int previousTokenLine = _offset == 0 ? 0 : _line;
        bool trailsPreviousToken = false;
        while (_offset < _text.Length)
        {
            char c = Peek();
            if (c == '/' && Peek(1) == '/')
            {
                int end = _text.IndexOf('\n', _offset);
                _offset = end < 0 ? _text.Length : end;
            }
            else if (c == '/' && Peek(1) == '*')
            {
                trailsPreviousToken = _line == previousTokenLine;
                comment = ScanBlockComment();
            }
            else if (c == '\uFEFF' && _offset == 0)
            {
                _lineStart = _offset = 1;
            }
            else if (char.IsWhiteSpace(c) || c is '\uFEFF' or '\u200B' or '\u001A')
            {
                AdvanceTo(_offset + 1);
            }
            else
            {
                break;
            }
        }

        return trailsPreviousToken && _line != previousTokenLine ? null : comment;
    }

    private string? ScanBlockComment()
    {
        int start = _offset;
        int end = _text.IndexOf("*/", start + 2, StringComparison.Ordinal);
        if (end < 0)
        {
            diagnostics.Add(Problem.BadToken, PositionFrom(start), "This comment never ends. Close it with '*/'.");
            AdvanceTo(_text.Length);
            return null;
        }

        AdvanceTo(end + 2);
        return _text.Substring(start + 2, end - start - 2);
    }

    private void AdvanceTo(int end)
    {
        while (_offset < end)
        {
            if (_text[_offset++] == '\n')
            {
                _line++;
                _lineStart = _offset;
            }
        }
    }

    private (TokenKind, string) Scan()
    {
        char c = Peek();
        if (IsLetter(c))
        {
            return ScanWord(TokenKind.Word);
        }

        if (IsDigit(c) || (c == '.' && IsDigit(Peek(1))))
        {
            return ScanNumber();
        }

        if (c == '@' && IsLetter(Peek(1)))
        {
            _offset++;
            return ScanWord(TokenKind.Annotation);
        }

        if (c is '"' or '\'')
        {
            return ScanQuoted(c);
        }

        foreach (string pair in s_pairs)
        {
            if (c == pair[0] && Peek(1) == pair[1])
            {
                _offset += 2;
                return (TokenKind.Symbol, pair);
            }
        }

        _offset++;
        return Symbols.Contains(c)
            ? (TokenKind.Symbol, c.ToString())
            : Bad(_offset - 1, $"The character U+{(int)c:X4} cannot stand here. Remove it, or move it into a comment or string.");
    }

    private (TokenKind, string) ScanWord(TokenKind kind)
    {
        int start = _offset;
        while (IsLetter(Peek()) || IsDigit(Peek()))
        {
            _offset++;
        }

        return Take(kind, start);
    }

    private (TokenKind, string) ScanNumber()
    {
        int start = _offset;
        bool isHex = Peek() == '0' && Peek(1) is 'x' or 'X';
        while (IsLetter(Peek()) || IsDigit(Peek()) || Peek() == '.' || (!isHex && Peek() is '+' or '-' && Peek(-1) is 'e' or 'E'))
        {
            _offset++;
        }

        return Take(TokenKind.Number, start);
    }

    private (TokenKind, string) Take(TokenKind kind, int start) => _offset - start <= Limits.NameLength
        ? (kind, _text.Substring(start, _offset - start))
        : Bad(start, $"This name or number is longer than {Limits.NameLength} characters. Shorten it.", Problem.LimitExceeded);

    private (TokenKind, string) ScanQuoted(char quote)
    {
        int start = _offset++;
        var value = new StringBuilder();
        string? fault = null;
        while (Peek() != quote)
        {
            if (_offset == _text.Length || Peek() == '\n')
            {
                return Bad(start, $"This literal does not end on its line. Close it with {quote}.");
            }

            char c = _text[_offset++];
            if (c == '\\' && !TryScanEscape(out c))
            {
                fault = @"Unknown escape. Write \\, \"", \', \0, \b, \f, \n, \r, \t or \uXXXX.";
            }
            else if (_text[_offset - 1] is var written && (written == '\uFFFD' || (written > 0x7F && source.EncodingIsGuessed)))
            {
                fault = "This literal is not ASCII and the file is not Unicode, so its value is unknown. Save the file as UTF-8.";
            }

            value.Append(c);
        }

        _offset++;
        if (quote == '\'' && value.Length != 1)
        {
            fault ??= "A character literal holds exactly one UTF-16 unit. Use double quotes for a string.";
        }

        return fault is null ? (quote == '"' ? TokenKind.String : TokenKind.Character, value.ToString()) : Bad(start, fault);
    }

    private bool TryScanEscape(out char value)
    {
        int simple = "\\\"'0bfnrt".IndexOf(Peek());
        if (simple >= 0)
        {
            _offset++;
            value = "\\\"'\0\b\f\n\r\t"[simple];
            return true;
        }

        if (Peek() == 'u' && Enumerable.Range(1, 4).All(i => Uri.IsHexDigit(Peek(i))))
        {
            value = (char)int.Parse(_text.Substring(_offset + 1, 4), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture);
            _offset += 5;
            return true;
        }

        value = '\\';
        return false;
    }

    private (TokenKind, string) Bad(int start, string message, Problem problem = Problem.BadToken)
    {
        diagnostics.Add(problem, PositionFrom(start), message);
        return (TokenKind.Bad, "");
    }
}
