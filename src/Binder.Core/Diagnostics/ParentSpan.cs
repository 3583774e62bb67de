using System.Diagnostics;

namespace Binder;

/// <summary>Carries the current span to the thread that makes an asynchronous call, to which no execution context flows.</summary>
internal readonly struct ParentSpan(Activity? span) : IDisposable
{
    public static ParentSpan Capture() => ObservedCall.WantsSpans ? new(Activity.Current) : default;

    public ParentSpan Enter()
    {
        if (Telemetry.IsSupported && span is not null)
        {
            Activity.Current = span;
        }

        return this;
    }

    public void Dispose()
    {
        if (Telemetry.IsSupported && span is not null)
        {
            Activity.Current = null;
        }
    }
}
