using System.Diagnostics.CodeAnalysis;
using System.Diagnostics.Tracing;

namespace Binder;

/// <summary>Warnings, and at the verbose level every call. Its name differs from the meter's, as tools take a name for one or the other.</summary>
[EventSource(Name = "Binder-Events")]
internal sealed class BinderEventSource : EventSource
{
    private const string OnlyPrimitives = "The arguments are primitives and strings.";

    public static BinderEventSource Log { get; } = new();

    public bool WantsCalls => IsEnabled(EventLevel.Verbose, EventKeywords.None);

    [Event(1, Level = EventLevel.Warning)]
    public void Warning(string kind, string message, string exception) => WriteEvent(1, kind, message, exception);

    [Event(2, Level = EventLevel.Verbose)]
    [UnconditionalSuppressMessage("Trimming", "IL2026", Justification = OnlyPrimitives)]
    public void CallMade(string method, long code, string error, double seconds) => WriteEvent(2, method, code, error, seconds);

    [Event(3, Level = EventLevel.Verbose)]
    [UnconditionalSuppressMessage("Trimming", "IL2026", Justification = OnlyPrimitives)]
    public void CallServed(string method, long code, string error, double seconds, int callerPid, long callerUid) =>
        WriteEvent(3, method, code, error, seconds, callerPid, callerUid);
}
