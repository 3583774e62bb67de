namespace Binder;

/// <summary>Words that stand where a reply's exception code does, but are no exception.</summary>
internal static class StatusHeader
{
    /// <summary>A block of app-ops notes; the real code follows it.</summary>
    public const int NotedAppOps = -127;

    /// <summary>A block of strict-mode violations; the call succeeded.</summary>
    public const int StrictMode = -128;

    /// <summary>libbinder's in-process mark for a transport failure; never valid on the wire.</summary>
    public const int TransactionFailed = -129;
}
