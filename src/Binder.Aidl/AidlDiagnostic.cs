namespace Binder.Aidl;

/// <summary>The number of each problem is its id for good: <c>AIDL0001</c> and so on. docs/aidl.md lists them.</summary>
internal enum Problem
{
    UnreadableFile = 1,
    BadToken = 2,
    UnexpectedToken = 3,
    LimitExceeded = 4,
    BadOption = 5,
    InternalError = 6,

    UnknownImport = 10,
    UnknownType = 11,
    DuplicateName = 12,
    BadType = 13,
    RecursiveParcelable = 14,
    EmptyType = 15,
    MissingUserType = 16,

    BadDirection = 20,
    BadOneway = 21,
    BadTransactionId = 22,

    UnknownConstant = 30,
    CircularConstant = 31,
    BadOperation = 32,
    BadValue = 33,
    Overflow = 34,

    UnknownAnnotation = 40,
    BadAnnotation = 41,
    NotFixedSize = 42,
    NotVintfStable = 43,
    PermissionLeftToService = 44,
}

internal enum Severity
{
    Info,
    Warning,
    Error,
}

/// <summary>A place in a file. Lines and columns count from 1, and a tab is one column.</summary>
internal readonly record struct Position(int Line, int Column, int Length)
{
    public static Position Start => new(1, 1, 0);
}

internal sealed record AidlDiagnostic(Problem Problem, string Path, Position Position, string Message)
{
    public string Id => IdOf(Problem);

    public Severity Severity => SeverityOf(Problem);

    public static string IdOf(Problem problem) => $"AIDL{(int)problem:D4}";

    public static Severity SeverityOf(Problem problem) => problem switch
    {
        Problem.Overflow or Problem.UnknownAnnotation => Severity.Warning,
        Problem.PermissionLeftToService => Severity.Info,
        _ => Severity.Error,
    };

    /// <summary>The form that MSBuild and editors recognise.</summary>
    public override string ToString() =>
        $"{Printable(Path)}({Position.Line},{Position.Column}): {Severity.ToString().ToLowerInvariant()} {Id}: {Printable(Message)}";

    /// <summary>Escapes whatever could steer a terminal or break a line.</summary>
    public static string Printable(string text) =>
        string.Concat(text.Select(c => IsInvisible(c) ? $"\\u{(int)c:X4}" : c.ToString()));

    public static bool IsInvisible(char c) =>
        char.IsControl(c) || c is (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069') or '\uFEFF' or >= '\uFFFE';
}

/// <summary>The problems of one file.</summary>
internal sealed class DiagnosticList(string path)
{
    private readonly List<AidlDiagnostic> _items = [];
    private int _errors;

    public IReadOnlyList<AidlDiagnostic> Items => _items;

    public bool HasErrors => _errors > 0;

    public bool IsFull => _errors >= Limits.ErrorsPerFile;

    public void Add(Problem problem, Position position, string message)
    {
        bool isError = AidlDiagnostic.SeverityOf(problem) == Severity.Error;
        if (IsFull || (!isError && _items.Count >= Limits.ErrorsPerFile))
        {
            return;
        }

        _errors += isError ? 1 : 0;
        _items.Add(new AidlDiagnostic(problem, path, position, message));
    }
}
