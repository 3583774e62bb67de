using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>The constants of RPC Binder. The structures below are little-endian, and their unnamed bytes are reserved and zero.</summary>
internal static class RpcWire
{
    /// <summary>From here a message states its Parcel's size, and a table of descriptors follows the Parcel.</summary>
    public const int VersionWithTable = 1;

    /// <summary>From here the table lists binders too.</summary>
    public const int VersionWithListedBinders = 2;
    public const int HighestVersion = 2;

    public const int SessionIdSize = 32;
    public const uint OneWayFlag = 0x01;
    public const uint ClearBufferFlag = 0x20;

    /// <summary>Starts each connection, from the side that will make calls on it.</summary>
    public static ReadOnlySpan<byte> Init => "cci\0\0\0\0\0"u8;

    public static bool IsInit(ReadOnlySpan<byte> bytes) => bytes.StartsWith(Init[..4]);

    public static int ReplyHeaderSize(int version) => version < VersionWithTable ? sizeof(int) : ReplyHeader.Size;

    public static ReadOnlySpan<byte> BytesOf<T>(in T value)
        where T : unmanaged => MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value));
}

internal enum Command : uint
{
    Transact = 0,
    Reply = 1,
    Release = 2,

    /// <summary>Not on the wire: no whole message has arrived.</summary>
    None = uint.MaxValue,
}

/// <summary>The calls that address zero answers.</summary>
internal enum SessionCall : uint
{
    GetRoot = 0,
    GetMaxThreads = 1,
    GetSessionId = 2,

    /// <summary>This library's own ("_LIM"): each side states the largest message that it takes. libbinder answers that it is unknown.</summary>
    ExchangeLimits = 0x5F4C494D,
}

/// <summary>An object within a session. The side that owns the object chooses the number.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct NodeAddress(uint Options, uint Number)
{
    public const uint OfClient = 1;
    public const uint OfServer = 3;

    public bool IsNone => Options == 0 && Number == 0;

    /// <summary>Seeded, so that a peer cannot choose numbers that collide.</summary>
    public override int GetHashCode() => HashCode.Combine(Number);

    public override string ToString() => $"{Options}:{Number}";
}

[StructLayout(LayoutKind.Explicit, Size = Size)]
internal struct ConnectionHeader
{
    public const int Size = 16;

    /// <summary>The server will make the calls on this connection.</summary>
    public const byte Incoming = 1;
    public const byte UnixDescriptors = 1;

    [FieldOffset(0)] public uint Version;
    [FieldOffset(4)] public byte Options;
    [FieldOffset(5)] public byte DescriptorMode;
    [FieldOffset(14)] public ushort SessionIdSize;
}

[StructLayout(LayoutKind.Explicit, Size = Size)]
internal struct CommandHeader
{
    public const int Size = 16;

    [FieldOffset(0)] public Command Command;
    [FieldOffset(4)] public uint BodySize;
}

[StructLayout(LayoutKind.Explicit, Size = Size)]
internal struct TransactHeader
{
    public const int Size = 40;

    [FieldOffset(0)] public NodeAddress Target;
    [FieldOffset(8)] public uint Code;
    [FieldOffset(12)] public uint Flags;
    [FieldOffset(16)] public ulong OneWayNumber;
    [FieldOffset(24)] public uint ParcelSize;

    public readonly bool IsOneWay => (Flags & RpcWire.OneWayFlag) != 0;

    public readonly bool IsSensitive => (Flags & RpcWire.ClearBufferFlag) != 0;
}

/// <summary>Version 0 has the status alone.</summary>
[StructLayout(LayoutKind.Explicit, Size = Size)]
internal struct ReplyHeader
{
    public const int Size = 20;

    [FieldOffset(0)] public BinderStatus Status;
    [FieldOffset(4)] public uint ParcelSize;
}

/// <summary>A whole dec-strong message: it repays counts on an address.</summary>
[StructLayout(LayoutKind.Explicit, Size = Size)]
internal struct ReleaseMessage(NodeAddress address, uint amount)
{
    public const int Size = 32;

    [FieldOffset(0)] public CommandHeader Header = new() { Command = Command.Release, BodySize = Size - CommandHeader.Size };
    [FieldOffset(16)] public NodeAddress Address = address;
    [FieldOffset(24)] public uint Amount = amount;
    [FieldOffset(28)] public uint Reserved;
}

/// <summary>The peer broke the protocol or passed a limit, which ends its session. It never leaves the transport.</summary>
/// <param name="reason">What the peer did, to follow "it".</param>
internal sealed class ProtocolViolation(string reason) : Exception(reason);
