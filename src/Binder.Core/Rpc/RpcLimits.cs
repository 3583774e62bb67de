namespace Binder.Rpc;

/// <summary>The limits that are not settings. docs/transports.md lists them all.</summary>
internal static class RpcLimits
{
    public const int DefaultMessageSize = 1 << 20;
    public const int SmallestMessageSize = 4096;

    /// <summary>What libbinder takes up to Android 15. It ends the session over a larger message.</summary>
    public const int LibbinderMessageSize = 100_000;

    /// <summary>What every libbinder that speaks version 2 takes.</summary>
    public const int LibbinderVersion2MessageSize = 600 << 10;

    /// <summary>The kernel's SCM_MAX_FD.</summary>
    public const int DescriptorsPerMessage = 253;
    public const int ObjectsPerMessage = 16_384;

    /// <summary>In each direction. Also how many releases may wait for a peer that does not read them.</summary>
    public const int ObjectsPerSession = 200_000;

    /// <summary>Calls being served on one thread.</summary>
    public const int Nesting = 256;

    /// <summary>In each direction.</summary>
    public const int ConnectionsPerSession = 64;

    public const int HandshakesPerUser = 256;
    public const int Handshakes = 1024;
    public const int HandshakeMilliseconds = 10_000;

    /// <summary>With this many of a session's one-way calls waiting to run, its next ones are left in the socket.</summary>
    public const int OneWayCallsToPause = 4096;
    public const int OneWayBytesToPause = 1 << 20;

    /// <summary>Only calls that are out of order or nested can pile up to here, which ends the session.</summary>
    public const int OneWayCalls = 10_000;
    public const int OneWayMessagesOfLargestSize = 32;

    /// <summary>How long a one-way call waits for room before its queue counts as full.</summary>
    public static TimeSpan OneWayStall => TimeSpan.FromSeconds(1);
}
