using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>The values of a call's attributes. They come from small, fixed sets, so that no peer can make new time series.</summary>
internal static class CallLabels
{
    public const string Other = "_OTHER";
    public const int MaxMethods = 1000;

    /// <summary>A code, a message's length and a stack trace's size.</summary>
    private const int SmallestException = 12;

    private static readonly ConcurrentDictionary<(string, string), string> s_methods = new();
    private static int s_methodCount;

    /// <summary>A call has a label of its own only when this program's code names the method.</summary>
    public static string Method(string? descriptor, string? method, uint code)
    {
        if (code > MetaCodes.LastUserCode)
        {
            (descriptor, method) = (nameof(IBinder), MetaCodes.NameOf(code));
        }

        if (descriptor is null || method is null)
        {
            return Other;
        }

        if (s_methods.TryGetValue((descriptor, method), out string? label))
        {
            return label;
        }

        return Volatile.Read(ref s_methodCount) >= MaxMethods || Interlocked.Increment(ref s_methodCount) > MaxMethods
            ? Other
            : s_methods.GetOrAdd((descriptor, method), UntrustedText.Escape($"{descriptor}/{method}"));
    }

    /// <summary>Null for success.</summary>
    /// <param name="status">The transport's outcome.</param>
    /// <param name="reply">The reply of an AIDL method, which starts with the service's outcome; else empty.</param>
    public static string? Error(BinderStatus status, ReadOnlySpan<byte> reply)
    {
        if (status != BinderStatus.Ok)
        {
            return Enum.GetName(status) ?? Other;
        }

        if (reply.Length >= SmallestException && MemoryMarshal.Read<int>(reply) == StatusHeader.NotedAppOps)
        {
            reply = reply[(4 + Math.Clamp(MemoryMarshal.Read<int>(reply[4..]), 4, reply.Length - 4))..];
        }

        return reply.Length >= SmallestException && MemoryMarshal.Read<int>(reply) is < 0 and var code ? Enum.GetName((ExceptionCode)code) : null;
    }
}
