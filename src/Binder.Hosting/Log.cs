using Microsoft.Extensions.Logging;

namespace Binder.Hosting;

internal static partial class Log
{
    public const string Category = "Binder";

    public static void Report(this ILogger logger, BinderWarning warning)
    {
        LogLevel level = warning.Kind is BinderWarningKind.HandlerFailed or BinderWarningKind.CallbackFailed ? LogLevel.Error : LogLevel.Warning;
        Warned(logger, level, warning.Kind, warning.Message, warning.Exception);
    }

    [LoggerMessage(1, LogLevel.Information, "Serving {Name} on {Address}.")]
    public static partial void Published(this ILogger logger, string name, string address);

    [LoggerMessage(2, LogLevel.Information, "Connected to {Name}.")]
    public static partial void Connected(this ILogger logger, string name);

    [LoggerMessage(3, LogLevel.Warning, "Lost {Name}. Calls wait for it to return.")]
    public static partial void Lost(this ILogger logger, string name);

    [LoggerMessage(4, LogLevel.Warning, "Stopping with {Count} calls unfinished. To wait longer, raise Binder:ShutdownTimeout.")]
    public static partial void CallsAbandoned(this ILogger logger, int count);

    [LoggerMessage(EventId = 5, Message = "{Kind}: {Problem}")]
    private static partial void Warned(ILogger logger, LogLevel level, BinderWarningKind kind, string problem, Exception? exception);
}
