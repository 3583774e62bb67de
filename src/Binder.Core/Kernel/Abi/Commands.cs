namespace Binder;

/// <summary>What a process writes to the driver (<c>BC_</c>). As in an ioctl number, bits 16 to 29 are the size of the payload.</summary>
internal enum Command : uint
{
    Transaction = 0x40406300,
    Reply = 0x40406301,
    FreeBuffer = 0x40086303,
    IncRefs = 0x40046304,
    Acquire = 0x40046305,
    Release = 0x40046306,
    DecRefs = 0x40046307,
    IncRefsDone = 0x40106308,
    AcquireDone = 0x40106309,
    RegisterLooper = 0x630B,
    EnterLooper = 0x630C,
    ExitLooper = 0x630D,
    RequestDeathNotification = 0x400C630E,
    ClearDeathNotification = 0x400C630F,
    DeadBinderDone = 0x40086310,
    RequestFreezeNotification = 0x400C6313,
    ClearFreezeNotification = 0x400C6314,
    FreezeNotificationDone = 0x40086315,
}

/// <summary>What a process reads from the driver (<c>BR_</c>), sized in the same way.</summary>
internal enum Return : uint
{
    Error = 0x80047200,
    Ok = 0x7201,
    Transaction = 0x80407202,
    TransactionWithSecurityContext = 0x80487202,
    Reply = 0x80407203,
    DeadReply = 0x7205,
    TransactionComplete = 0x7206,
    IncRefs = 0x80107207,
    Acquire = 0x80107208,
    Release = 0x80107209,
    DecRefs = 0x8010720A,
    Noop = 0x720C,
    SpawnLooper = 0x720D,
    DeadBinder = 0x8008720F,
    ClearDeathNotificationDone = 0x80087210,
    FailedReply = 0x7211,
    FrozenReply = 0x7212,
    OneWaySpamSuspect = 0x7213,
    TransactionPendingFrozen = 0x7214,
    FrozenBinder = 0x80107215,
    ClearFreezeNotificationDone = 0x80087216,
}

internal enum Ioctl : uint
{
    WriteRead = 0xC0306201,
    SetMaxThreads = 0x40046205,
    SetContextManager = 0x40046207,
    ThreadExit = 0x40046208,
    Version = 0xC0046209,
    GetNodeInfoForRef = 0xC018620C,
    SetContextManagerExt = 0x4018620D,
    EnableOneWaySpamDetection = 0x40046210,
    GetExtendedError = 0xC00C6211,
}

internal static class Protocol
{
    /// <summary>The 64-bit layout. 7 is the 32-bit one.</summary>
    public const int Version = 8;

    public static int PayloadSize(uint code) => (int)(code >> 16) & 0x3FFF;
}

/// <summary>The errno values that matter here, which are the same on x64 and arm64.</summary>
internal static class Errno
{
    public const int NotPermitted = 1;
    public const int NoEntry = 2;
    public const int Interrupted = 4;
    public const int BadDescriptor = 9;
    public const int NoMemory = 12;
    public const int AccessDenied = 13;
    public const int Busy = 16;
    public const int IsDirectory = 21;
    public const int Invalid = 22;
    public const int NoSpace = 28;
    public const int Protocol = 71;
    public const int NotSupported = 95;
}
