namespace Binder.Aidl.Syntax;

internal sealed partial class Parser
{
    private Expression ParseExpression(int lowestPrecedence = 1)
    {
        Expression first = ParseOperand();
        List<(Name, Expression)>? rest = null;
        while (BinaryOperator() is var text && PrecedenceOf(text) is var precedence && precedence >= lowestPrecedence)
        {
            using Nesting nesting = Nest();
            var name = new Name(text, Advance().Position);
            if (text is ">>" or ">=")
            {
                Advance();
            }

            (rest ??= []).Add((name, ParseExpression(precedence + 1)));
        }

        return rest is null ? first : new ChainExpression(first, rest);
    }

    private string BinaryOperator()
    {
        bool touchesNext = _next.Position.Line == _token.Position.Line && _next.Position.Column == _token.Position.Column + 1;
        return _token.Kind != TokenKind.Symbol ? ""
            : _token.Is(">") && touchesNext && (_next.Is(">") || _next.Is("=")) ? ">" + _next.Text
            : _token.Text;
    }

    private static int PrecedenceOf(string binaryOperator) => binaryOperator switch
    {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" => 4,
        "&" => 5,
        "==" or "!=" => 6,
        "<" or ">" or "<=" or ">=" => 7,
        "<<" or ">>" => 8,
        "+" or "-" => 9,
        "*" or "/" or "%" => 10,
        _ => 0,
    };

    private Expression ParseOperand()
    {
        if (_token.Kind is TokenKind.Number or TokenKind.String or TokenKind.Character || _token.Is("true") || _token.Is("false"))
        {
            return new LiteralExpression(Advance());
        }

        if (_token.Kind != TokenKind.Symbol || _token.Text is not ("(" or "{" or "+" or "-" or "!" or "~"))
        {
            return new ReferenceExpression(ParseDottedName("a value"));
        }

        using Nesting nesting = Nest();
        Token opening = Advance();
        if (opening.Is("("))
        {
            Expression inner = ParseExpression();
            Expect(")");
            return inner;
        }

        return opening.Is("{")
            ? new ArrayExpression(opening.Position, ParseElements())
            : new UnaryExpression(new Name(opening.Text, opening.Position), ParseOperand());
    }

    private List<Expression> ParseElements()
    {
        List<Expression> elements = [];
        while (!Accept("}"))
        {
            elements.Add(ParseExpression());
            if (!_token.Is("}") && !Accept(","))
            {
                throw Unexpected("',' or '}'");
            }
        }

        return elements;
    }
}
