using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>When to stop waiting: a point in time, a cancellation, both or neither.</summary>
internal readonly struct CallDeadline
{
    private static readonly TimeSpan s_longest = TimeSpan.FromMilliseconds(int.MaxValue);

    /// <summary>A <see cref="Stopwatch"/> timestamp; 0 for never.</summary>
    private readonly long _expiry;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CallDeadline(TimeSpan? timeout, CancellationToken token = default)
    {
        Token = token;
        _expiry = timeout is { } limit ? ExpiryAfter(limit) : 0;
    }

    public CancellationToken Token { get; }

    public bool IsNone => _expiry == 0 && !Token.CanBeCanceled;

    public bool HasTimeout => _expiry != 0;

    /// <summary><see cref="BinderStatus.Ok"/> while waiting may go on.</summary>
    public BinderStatus Status =>
        Token.IsCancellationRequested ? BinderStatus.Canceled
        : _expiry != 0 && Stopwatch.GetTimestamp() >= _expiry ? BinderStatus.TimedOut
        : BinderStatus.Ok;

    /// <summary>Rounded up, so that a wait does not end early; -1 for no limit.</summary>
    public int RemainingMilliseconds =>
        _expiry == 0 ? -1 : (int)Math.Clamp(Math.Ceiling((_expiry - Stopwatch.GetTimestamp()) * 1000.0 / Stopwatch.Frequency), 0, int.MaxValue);

    /// <summary>For a further call that has to end by this deadline.</summary>
    public CallOptions ToOptions() => new() { Timeout = TimeSpan.FromMilliseconds(RemainingMilliseconds), CancellationToken = Token };

    public static void CheckTimeout(TimeSpan timeout, string name)
    {
        if (timeout != Timeout.InfiniteTimeSpan && (timeout < TimeSpan.Zero || timeout > s_longest))
        {
            throw new ArgumentOutOfRangeException(name, timeout, "A time-out is from zero to 24 days, or Timeout.InfiniteTimeSpan.");
        }
    }

    private static long ExpiryAfter(TimeSpan timeout)
    {
        CheckTimeout(timeout, nameof(timeout));
        return timeout == Timeout.InfiniteTimeSpan ? 0 : Stopwatch.GetTimestamp() + (long)(timeout.TotalSeconds * Stopwatch.Frequency);
    }
}
