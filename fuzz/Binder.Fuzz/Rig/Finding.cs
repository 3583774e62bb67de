using System.Diagnostics.CodeAnalysis;

namespace Binder.Fuzz.Rig;

/// <summary>A target's own check failed.</summary>
internal sealed class Finding : Exception
{
    /// <summary>The library catches what handlers and callbacks throw, so the first finding is also kept here.</summary>
    private static Exception? s_first;

    public Finding(string message)
        : base(message) => Record(this);

    public static void Unless([DoesNotReturnIf(false)] bool holds, string message)
    {
        if (!holds)
        {
            throw new Finding(message);
        }
    }

    /// <summary>For <see cref="BinderEndpointOptions.OnWarning"/>: nothing here throws outside the documented family, so the library did.</summary>
    public static void Watch(BinderWarning warning)
    {
        if (warning.Exception is not (null or BinderException))
        {
            Record(warning.Exception);
        }
    }

    public static Exception? TakeFirst() => Interlocked.Exchange(ref s_first, null);

    private static void Record(Exception exception) => Interlocked.CompareExchange(ref s_first, exception, null);
}
