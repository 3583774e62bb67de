namespace Binder;

/// <summary>The settings of an endpoint or a <c>ProcessState</c>. They are copied when it opens, so later changes have no effect.</summary>
public sealed class BinderEndpointOptions
{
    /// <summary>The deadline of every call that sets none. Null, the default, is no deadline, which saves two system calls per call.</summary>
    public TimeSpan? CallTimeout { get; set; }

    /// <summary>How long connecting, registering and looking up may take, including the wait for a manager or service to start. Default 5 s.</summary>
    public TimeSpan LookupTimeout { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>How long a shutdown waits for the calls that are being served. Default 10 s.</summary>
    public TimeSpan ShutdownTimeout { get; set; } = TimeSpan.FromSeconds(10);

    /// <summary>How many threads may be started, beyond the first, to serve calls at the same time. Default 15, as in libbinder.</summary>
    public int MaxThreads { get; set; } = 15;

    /// <summary>How many threads carry asynchronous calls, and so how many of those are under way at once. Default 16.</summary>
    public int MaxCallerThreads { get; set; } = 16;

    /// <summary>How many asynchronous calls may wait for a caller thread. More fail with <see cref="BinderStatus.WouldBlock"/>. Default 65,536.</summary>
    public int MaxQueuedCalls { get; set; } = 65_536;

    /// <summary>How many remote objects may be held at once. A warning comes at 80%; a call that brings in more fails. Default 500,000.</summary>
    public int MaxProxies { get; set; } = 500_000;

    /// <summary>Driver only: the bytes that hold every call and reply being received, up to 4 MiB. Default 1,016 KiB, as in libbinder.</summary>
    public int ReceiveAreaSize { get; set; } = 1016 << 10;

    /// <summary>Driver only: the Android version to speak. Null, the default, asks the system and then the service manager.</summary>
    public AndroidVersion? AndroidVersion { get; set; }

    /// <summary>Driver only: the partition to name in tokens. Null, the default, follows the device's name and then the service manager.</summary>
    public Partition? Partition { get; set; }

    /// <summary>Driver only: start no serving thread, as the program will serve from its own event loop.</summary>
    public bool UseEventLoop { get; set; }

    /// <summary>Sockets only: how long to poll for a reply, or the next call, before blocking. It trades a core for latency. Default zero.</summary>
    public TimeSpan SpinTime { get; set; }

    /// <summary>
    /// Sockets only: the largest call or reply, from 4 KiB to 32 MiB. Null, the default, takes 1 MiB, and sends a libbinder peer no more than
    /// it is known to take. Setting it also vouches that such a peer takes this much.
    /// </summary>
    public int? MaxMessageSize { get; set; }

    /// <summary>
    /// Unix sockets only: which other users may connect, and may serve an abstract name that this side connects to. Null, the default, keeps
    /// a socket for its owner alone. It is called on any thread, and should return quickly.
    /// </summary>
    public Func<uint, bool>? AllowUser { get; set; }

    /// <summary>TCP only: allows listening on an address other than loopback. TCP has no authentication, so anyone who reaches it can call.</summary>
    public bool AllowRemoteTcp { get; set; }

    /// <summary>Sockets only: how many sessions one user may have with a server. On TCP and vsock all clients count as one. Default 4,096.</summary>
    public int MaxSessionsPerUser { get; set; } = 4096;

    /// <summary>Sockets only: how many callbacks a server may make to this client at once, outside its calls; up to 64. Default 16.</summary>
    public int MaxIncomingConnections { get; set; } = 16;

    /// <summary>Sockets only: the highest version of RPC Binder to offer, from 0 to 2. Default 2.</summary>
    public int MaxRpcVersion { get; set; } = 2;

    /// <summary>Hears of problems that have no caller to go to. It is called on any thread, and should return quickly.</summary>
    public Action<BinderWarning>? OnWarning { get; set; }

    /// <summary>A checked copy.</summary>
    internal BinderEndpointOptions Snapshot()
    {
        var copy = (BinderEndpointOptions)MemberwiseClone();
        CallDeadline.CheckTimeout(copy.CallTimeout ?? default, nameof(CallTimeout));
        CallDeadline.CheckTimeout(copy.LookupTimeout, nameof(LookupTimeout));
        CallDeadline.CheckTimeout(copy.ShutdownTimeout, nameof(ShutdownTimeout));
        ArgumentOutOfRangeException.ThrowIfNegative(copy.MaxThreads, nameof(MaxThreads));
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(copy.MaxCallerThreads, nameof(MaxCallerThreads));
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(copy.MaxQueuedCalls, nameof(MaxQueuedCalls));
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(copy.MaxProxies, nameof(MaxProxies));
        ArgumentOutOfRangeException.ThrowIfLessThan(copy.ReceiveAreaSize, 64 << 10, nameof(ReceiveAreaSize));
        ArgumentOutOfRangeException.ThrowIfGreaterThan(copy.ReceiveAreaSize, 4 << 20, nameof(ReceiveAreaSize));
        CheckRange(copy.SpinTime, TimeSpan.Zero, TimeSpan.FromSeconds(1), nameof(SpinTime));
        CheckRange(copy.MaxMessageSize ?? 4 << 10, 4 << 10, 32 << 20, nameof(MaxMessageSize));
        CheckRange(copy.MaxSessionsPerUser, 1, int.MaxValue, nameof(MaxSessionsPerUser));
        CheckRange(copy.MaxIncomingConnections, 0, 64, nameof(MaxIncomingConnections));
        CheckRange(copy.MaxRpcVersion, 0, 2, nameof(MaxRpcVersion));
        return copy;
    }

    private static void CheckRange<T>(T value, T least, T most, string name)
        where T : IComparable<T>
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(value, least, name);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(value, most, name);
    }
}
