using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>The name of the library's meter and activity source, and the switch that removes all telemetry from a trimmed program.</summary>
internal static class Telemetry
{
    public const string Name = "Binder";

    private const string Switch = "Binder.Telemetry.IsSupported";

    [FeatureSwitchDefinition(Switch)]
    public static bool IsSupported { get; } = !AppContext.TryGetSwitch(Switch, out bool isOn) || isOn;

    public static void Track(BinderRuntime runtime)
    {
        if (IsSupported)
        {
            BinderMetrics.Track(runtime);

            // Makes the sources now, so that tools see them before the first call, and that call allocates nothing for them.
            RuntimeHelpers.RunClassConstructor(typeof(ObservedCall).TypeHandle);
        }
    }

    public static void Warned(BinderWarningKind kind, string message, Exception? exception)
    {
        if (!IsSupported)
        {
            return;
        }

        try
        {
            if (BinderEventSource.Log.IsEnabled())
            {
                BinderEventSource.Log.Warning(kind.ToString(), message, exception?.ToString() ?? "");
            }

            if (BinderMetrics.Warnings.Enabled)
            {
                BinderMetrics.Warnings.Add(1, new KeyValuePair<string, object?>("binder.warning.kind", kind.ToString()));
            }
        }
        catch (Exception)
        {
            // A listener's fault must not end a serving thread, or keep the warning from the endpoint's own handler.
        }
    }
}
