namespace Binder.Aidl.Syntax;

/// <summary>
/// A recursive-descent parser. After an error it resumes at the next member or declaration, so one run finds most
/// mistakes, and the types of a broken file still resolve for the files that import it.
/// </summary>
internal sealed partial class Parser
{
    private static readonly HashSet<string> s_keywords =
        ["const", "enum", "false", "import", "in", "inout", "interface", "oneway", "out", "package", "parcelable", "true", "union"];

    private readonly DiagnosticList _diagnostics;
    private readonly Lexer _lexer;
    private Token _previous;
    private Token _token;
    private Token _next;
    private int _depth;
    private int _openBraces;

    private Parser(string path, AidlText text)
    {
        _diagnostics = new DiagnosticList(path);
        _lexer = new Lexer(text, _diagnostics);
        _token = _lexer.Next();
        _next = _lexer.Next();
    }

    public static FileSyntax Parse(string path, AidlText text) =>
        text.Content.Length > Limits.FileSize ? FileSyntax.TooLarge(path) : new Parser(path, text).ParseFile(path);

    private FileSyntax ParseFile(string path)
    {
        string package = "";
        List<Name> imports = [];
        List<DeclarationSyntax> types = [];
        if (_token.Is("package"))
        {
            Recovering(() => package = ParseDirective("a package name").Text);
        }

        while (_token.Is("import"))
        {
            Recovering(() => imports.Add(ParseDirective("the full name of a type")));
        }

        while (_token.Kind != TokenKind.End)
        {
            if (!Accept(";"))
            {
                Recovering(() => types.Add(ParseDeclaration(ParsePreamble())));
            }
        }

        if (types.Count == 0 && !_diagnostics.HasErrors)
        {
            _diagnostics.Add(
                Problem.UnexpectedToken, _token.Position,
                "The file declares nothing. Add an interface, parcelable, union or enum.");
        }

        return new FileSyntax(path, package, imports, types, _diagnostics);
    }

    private Name ParseDirective(string what)
    {
        Advance();
        Name name = ParseDottedName(what);
        ExpectSemicolon();
        return name;
    }

    private bool AtDeclaration() =>
        _token.Is("interface") || _token.Is("parcelable") || _token.Is("union") || _token.Is("enum") ||
        (_token.Is("oneway") && _next.Is("interface"));

    private DeclarationSyntax ParseDeclaration(Preamble preamble)
    {
        if (!AtDeclaration())
        {
            throw Unexpected("'interface', 'parcelable', 'union' or 'enum'");
        }

        using Nesting nesting = Nest();
        bool isOneway = Accept("oneway");
        DeclarationKind kind = Advance().Text switch
        {
            "interface" => DeclarationKind.Interface,
            "parcelable" => DeclarationKind.Parcelable,
            "union" => DeclarationKind.Union,
            _ => DeclarationKind.Enum,
        };
        Name name = ParseDottedName("the type's name");
        List<Name> typeParameters = kind is DeclarationKind.Parcelable or DeclarationKind.Union && Accept("<")
            ? ParseList(">", () =>
            {
                ParseAnnotations();
                return ParseName("a type parameter");
            })
            : [];

        while (_token.Is("cpp_header") || _token.Is("ndk_header") || _token.Is("rust_type"))
        {
            Advance();
            _ = _token.Kind == TokenKind.String ? Advance() : throw Unexpected("a string");
        }

        bool hasBody = kind is DeclarationKind.Union or DeclarationKind.Enum || !Accept(";");
        return new DeclarationSyntax(preamble, name, kind, isOneway, typeParameters, hasBody ? ParseBody(kind) : null);
    }

    private List<MemberSyntax> ParseBody(DeclarationKind kind)
    {
        Expect("{");
        List<MemberSyntax> members = [];
        while (!Accept("}"))
        {
            if (_token.Kind == TokenKind.End)
            {
                if (!_diagnostics.HasErrors)
                {
                    _ = Unexpected("'}'");
                }

                break;
            }

            if (!Accept(";"))
            {
                Recovering(() => members.Add(kind == DeclarationKind.Enum ? ParseEnumerator() : ParseMember(kind)));
            }
        }

        return members;
    }

    private ConstantSyntax ParseEnumerator()
    {
        var enumerator = new ConstantSyntax(ParsePreamble(), ParseName("an enumerator"), null, Accept("=") ? ParseExpression() : null);
        return _token.Is("}") || Accept(",") ? enumerator : throw Unexpected("',' or '}'");
    }

    private MemberSyntax ParseMember(DeclarationKind owner)
    {
        Preamble preamble = ParsePreamble();
        if (AtDeclaration())
        {
            return ParseDeclaration(preamble);
        }

        MemberSyntax member = Accept("const") ? ParseConstant(preamble)
            : owner == DeclarationKind.Interface ? ParseMethod(preamble)
            : ParseField(preamble);
        ExpectSemicolon();
        return member;
    }

    private ConstantSyntax ParseConstant(Preamble preamble)
    {
        TypeSyntax type = ParseType(preamble.Annotations);
        Name name = ParseName("the constant's name");
        Expect("=");
        return new ConstantSyntax(preamble, name, type, ParseExpression());
    }

    private FieldSyntax ParseField(Preamble preamble)
    {
        TypeSyntax type = ParseType(preamble.Annotations);
        Name name = ParseName("the field's name");
        return _token.Is("(")
            ? throw Fail(Problem.UnexpectedToken, name.Position, $"Only an interface has methods. Move '{name}' into one.")
            : new FieldSyntax(preamble, name, type, Accept("=") ? ParseExpression() : null);
    }

    private MethodSyntax ParseMethod(Preamble preamble)
    {
        bool isOneway = Accept("oneway");
        TypeSyntax returnType = ParseType(preamble.Annotations);
        Name name = ParseName("the method's name");
        Expect("(");
        List<ParameterSyntax> parameters = Accept(")") ? [] : ParseList(")", ParseParameter);
        Token? id = !Accept("=") ? null : _token.Kind == TokenKind.Number ? Advance() : throw Unexpected("a transaction id, from 0 up");
        return new MethodSyntax(preamble, name, isOneway, returnType, parameters, id);
    }

    private ParameterSyntax ParseParameter()
    {
        List<AnnotationSyntax> annotations = ParseAnnotations();
        Direction direction = Accept("in") ? Direction.In
            : Accept("out") ? Direction.Out
            : Accept("inout") ? Direction.InOut
            : Direction.Unstated;
        TypeSyntax type = ParseType(annotations);
        return new ParameterSyntax(ParseName("the parameter's name"), direction, type);
    }

    private TypeSyntax ParseType(IReadOnlyList<AnnotationSyntax> leading)
    {
        using Nesting nesting = Nest();
        List<AnnotationSyntax> annotations = [.. leading, .. ParseAnnotations()];
        Name name = ParseDottedName("a type");
        List<TypeSyntax> arguments = Accept("<") ? ParseList(">", () => ParseType([])) : [];
        List<Expression?> dimensions = [];
        while (Accept("["))
        {
            RequireDepth(_depth + dimensions.Count + 1);
            dimensions.Add(_token.Is("]") ? null : ParseExpression());
            Expect("]");
        }

        return new TypeSyntax(annotations, name, arguments, dimensions);
    }

    private Preamble ParsePreamble()
    {
        string? comment = _token.Comment;
        List<AnnotationSyntax> annotations = ParseAnnotations();
        return new Preamble(comment ?? _token.Comment, annotations);
    }

    private List<AnnotationSyntax> ParseAnnotations()
    {
        List<AnnotationSyntax> annotations = [];
        while (_token.Kind == TokenKind.Annotation)
        {
            Token name = Advance();
            List<(Name, Expression)> arguments = Accept("(") && !Accept(")") ? ParseList(")", ParseAnnotationArgument) : [];
            annotations.Add(new AnnotationSyntax(new Name(name.Text, name.Position), arguments));
        }

        return annotations;
    }

    private (Name, Expression) ParseAnnotationArgument()
    {
        var name = new Name("value", _token.Position);
        if (_next.Is("="))
        {
            name = ParseName("an argument's name");
            Advance();
        }

        return (name, ParseExpression());
    }

    private List<T> ParseList<T>(string close, Func<T> parseItem)
    {
        List<T> items = [];
        do
        {
            items.Add(parseItem());
        }
        while (Accept(","));
        return Accept(close) ? items : throw Unexpected($"',' or '{close}'");
    }

    private Name ParseName(string what)
    {
        if (_token.Kind != TokenKind.Word)
        {
            throw Unexpected(what);
        }

        return s_keywords.Contains(_token.Text)
            ? throw Fail(
                Problem.UnexpectedToken, _token.Position,
                $"Expected {what}, but '{_token.Text}' is an AIDL keyword. Remove or rename it.")
            : new Name(_token.Text, Advance().Position);
    }

    private Name ParseDottedName(string what)
    {
        (string text, Position position) = ParseName(what);
        while (Accept("."))
        {
            text += "." + ParseName("a name after '.'").Text;
            if (text.Length > Limits.NameLength)
            {
                throw Fail(Problem.LimitExceeded, position, $"This name is longer than {Limits.NameLength} characters. Shorten it.");
            }
        }

        return new Name(text, position with { Length = text.Length });
    }
}
