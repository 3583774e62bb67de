namespace Binder;

/// <summary>How one call is made. The default is two-way, with the reference's or the endpoint's deadline.</summary>
public readonly struct CallOptions
{
    /// <summary>Return once the call is queued, with no reply. One-way calls to an object run one at a time, in order.</summary>
    public bool OneWay { get; init; }

    /// <summary>How long to wait; <see cref="System.Threading.Timeout.InfiniteTimeSpan"/> turns a default deadline off.</summary>
    public TimeSpan? Timeout { get; init; }

    /// <summary>Stops the wait. As with a deadline, the service is not told, and may still run the call.</summary>
    public CancellationToken CancellationToken { get; init; }
}
