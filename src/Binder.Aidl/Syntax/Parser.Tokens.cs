namespace Binder.Aidl.Syntax;

internal sealed partial class Parser
{
    private Token Advance()
    {
        _openBraces += _token.Is("{") ? 1 : _token.Is("}") && _openBraces > 0 ? -1 : 0;
        (_previous, _token, _next) = (_token, _next, _lexer.Next());
        return _previous;
    }

    private bool Accept(string text)
    {
        bool found = _token.Is(text);
        if (found)
        {
            Advance();
        }

        return found;
    }

    private void Expect(string text)
    {
        if (!Accept(text))
        {
            throw Unexpected($"'{text}'");
        }
    }

    // A semicolon forgotten at the end of a line is reported there, and costs nothing that follows.
    private void ExpectSemicolon()
    {
        Position last = _previous.Position;
        if (_token.Is(";") || (_token.Position.Line == last.Line && !_token.Is("}")))
        {
            Expect(";");
            return;
        }

        _diagnostics.Add(Problem.UnexpectedToken, new Position(last.Line, last.Column + last.Length, 0), "Expected ';'. Add it here.");
    }

    private SyntaxException Unexpected(string expected) => _token.Kind == TokenKind.Bad
        ? new SyntaxException()
        : Fail(Problem.UnexpectedToken, _token.Position, $"Expected {expected}, but found {_token.Describe()}.");

    private SyntaxException Fail(Problem problem, Position position, string message)
    {
        _diagnostics.Add(problem, position, message);
        return new SyntaxException();
    }

    /// <summary>Parses one member or declaration. After an error, skips to its end or to the brace that closes its owner.</summary>
    private void Recovering(Action parse)
    {
        int level = _openBraces;
        try
        {
            parse();
        }
        catch (SyntaxException)
        {
            while (_token.Kind != TokenKind.End && !(_token.Is("}") && _openBraces == level && level > 0))
            {
                Token skipped = Advance();
                if (_openBraces == level && (skipped.Is(";") || skipped.Is("}")))
                {
                    break;
                }
            }
        }
    }

    private Nesting Nest()
    {
        RequireDepth(_depth + 1);
        _depth++;
        return new Nesting(this);
    }

    private void RequireDepth(int depth)
    {
        if (depth > Limits.Nesting)
        {
            throw Fail(Problem.LimitExceeded, _token.Position, $"This is nested more than {Limits.Nesting} deep. Flatten it.");
        }
    }

    private readonly struct Nesting(Parser parser) : IDisposable
    {
        public void Dispose() => parser._depth--;
    }

    /// <summary>Unwinds to <see cref="Recovering"/>, at most once for each error reported.</summary>
    private sealed class SyntaxException : Exception;
}
