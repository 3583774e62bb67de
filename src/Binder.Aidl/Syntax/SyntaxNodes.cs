namespace Binder.Aidl.Syntax;

/// <summary>A parsed file. It is immutable and compared by reference, so the generator can tell that it has not changed.</summary>
internal sealed class FileSyntax(
    string path, string package, IReadOnlyList<Name> imports, IReadOnlyList<DeclarationSyntax> types, DiagnosticList diagnostics)
{
    public string Path => path;

    /// <summary>Empty when the file names none.</summary>
    public string Package => package;

    public IReadOnlyList<Name> Imports => imports;

    public IReadOnlyList<DeclarationSyntax> Types => types;

    public IReadOnlyList<AidlDiagnostic> Diagnostics => diagnostics.Items;

    public static FileSyntax Refused(string path, Problem problem, string message)
    {
        var diagnostics = new DiagnosticList(path);
        diagnostics.Add(problem, Position.Start, message);
        return new FileSyntax(path, "", [], [], diagnostics);
    }

    public static FileSyntax TooLarge(string path) =>
        Refused(path, Problem.LimitExceeded, $"The file is larger than {Limits.FileSize >> 20} MiB. Split it.");

    public string Qualify(string name) => package.Length == 0 ? name : $"{package}.{name}";
}

/// <summary>A simple or dotted name.</summary>
internal readonly record struct Name(string Text, Position Position)
{
    public override string ToString() => Text;
}

/// <summary>An argument without a name is called <c>value</c>.</summary>
internal sealed record AnnotationSyntax(Name Name, IReadOnlyList<(Name Name, Expression Value)> Arguments);

/// <summary>What every declaration and member begins with.</summary>
internal sealed record Preamble(string? Comment, IReadOnlyList<AnnotationSyntax> Annotations);

/// <summary>A null among the <paramref name="Dimensions"/> stands for <c>[]</c>.</summary>
internal sealed record TypeSyntax(
    IReadOnlyList<AnnotationSyntax> Annotations, Name Name, IReadOnlyList<TypeSyntax> Arguments, IReadOnlyList<Expression?> Dimensions);

internal enum DeclarationKind
{
    Interface,
    Parcelable,
    Union,
    Enum,
}

internal enum Direction
{
    Unstated,
    In,
    Out,
    InOut,
}

internal abstract record MemberSyntax(Preamble Preamble, Name Name);

/// <summary><paramref name="Members"/> is null for a declaration without a body.</summary>
internal sealed record DeclarationSyntax(
    Preamble Preamble,
    Name Name,
    DeclarationKind Kind,
    bool IsOneway,
    IReadOnlyList<Name> TypeParameters,
    IReadOnlyList<MemberSyntax>? Members) : MemberSyntax(Preamble, Name);

internal sealed record FieldSyntax(Preamble Preamble, Name Name, TypeSyntax Type, Expression? Default) : MemberSyntax(Preamble, Name);

/// <summary>A constant, or with no <paramref name="Type"/> an enumerator.</summary>
internal sealed record ConstantSyntax(Preamble Preamble, Name Name, TypeSyntax? Type, Expression? Value) : MemberSyntax(Preamble, Name);

internal sealed record MethodSyntax(
    Preamble Preamble, Name Name, bool IsOneway, TypeSyntax ReturnType, IReadOnlyList<ParameterSyntax> Parameters, Token? Id)
    : MemberSyntax(Preamble, Name);

internal sealed record ParameterSyntax(Name Name, Direction Direction, TypeSyntax Type);

internal abstract record Expression(Position Position);

internal sealed record LiteralExpression(Token Token) : Expression(Token.Position);

internal sealed record ReferenceExpression(Name Name) : Expression(Name.Position);

internal sealed record ArrayExpression(Position Position, IReadOnlyList<Expression> Elements) : Expression(Position);

internal sealed record UnaryExpression(Name Operator, Expression Operand) : Expression(Operator.Position);

/// <summary>Binary operators applied from left to right. It is a list so that a long sum is not a deep tree.</summary>
internal sealed record ChainExpression(Expression First, IReadOnlyList<(Name Operator, Expression Operand)> Rest)
    : Expression(First.Position);
