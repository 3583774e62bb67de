namespace Binder.Aidl.Syntax;

internal enum TokenKind
{
    End,
    Word,
    Annotation,
    Number,
    String,
    Character,
    Symbol,

    /// <summary>Something that the lexer has already reported.</summary>
    Bad,
}

/// <summary>
/// A string or character holds its value as <paramref name="Text"/>, and an annotation its name.
/// <paramref name="Comment"/> is the block comment just before the token.
/// </summary>
internal readonly record struct Token(TokenKind Kind, string Text, Position Position, string? Comment)
{
    public bool Is(string text) => Kind is TokenKind.Word or TokenKind.Symbol && Text == text;

    public string Describe() => Kind switch
    {
        TokenKind.End => "the end of the file",
        TokenKind.String => "a string",
        TokenKind.Character => "a character",
        TokenKind.Annotation => $"'@{Text}'",
        _ => $"'{Text}'",
    };
}
