using System.Runtime.InteropServices;

namespace Binder;

/// <summary><c>binder_write_read</c>. Both consumed counts are in and out.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct WriteReadBlock
{
    public ulong WriteSize;
    public ulong WriteConsumed;
    public ulong WriteBuffer;
    public ulong ReadSize;
    public ulong ReadConsumed;
    public ulong ReadBuffer;
}

/// <summary><c>binder_transaction_data</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct TransactionData
{
    /// <summary>A handle when sending, a local object's key when receiving.</summary>
    public ulong Target;
    public ulong Cookie;
    public uint Code;
    public TransactionFlags Flags;
    public int SenderPid;
    public uint SenderUid;
    public ulong DataSize;
    public ulong OffsetsSize;
    public ulong Buffer;
    public ulong Offsets;

    public readonly bool IsOneWay => (Flags & TransactionFlags.OneWay) != 0;
}

[Flags]
internal enum TransactionFlags : uint
{
    None = 0,
    OneWay = 0x01,
    StatusCode = 0x08,
    AcceptFds = 0x10,
    ClearBuffer = 0x20,
}

/// <summary><c>flat_binder_object</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct FlatObject
{
    public const uint AcceptsFds = 0x100;

    /// <summary>The lowest priority that a call may run at: nice 19, which leaves it the caller's.</summary>
    public const uint InheritPriority = 0x13;

    public uint Type;
    public uint Flags;

    /// <summary>A local object's key, a handle or a descriptor.</summary>
    public ulong Value;
    public ulong Cookie;
}

[StructLayout(LayoutKind.Sequential)]
internal readonly record struct NodeId(ulong Key, ulong Cookie);

/// <summary><c>binder_handle_cookie</c>, whose cookie is not aligned.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct HandleCookie(uint Handle, ulong Cookie);

/// <summary><c>binder_frozen_state_info</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct FrozenState(ulong Cookie, uint IsFrozen, uint Reserved);

/// <summary><c>binder_extended_error</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct ExtendedError(uint Id, Return Command, int NegativeErrno);

/// <summary><c>binder_node_info_for_ref</c>.</summary>
[StructLayout(LayoutKind.Sequential, Size = 24)]
internal readonly record struct NodeInfo(uint Handle, uint StrongCount, uint WeakCount);
