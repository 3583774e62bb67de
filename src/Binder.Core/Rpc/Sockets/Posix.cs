using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>The C functions behind the socket transport, all of which glibc, musl and bionic export. Constants are Linux's.</summary>
/// <remarks>Every span is passed with its own length, so the kernel stays inside it.</remarks>
internal static partial class Posix
{
    public const int UnixFamily = 1;
    public const int InetFamily = 2;
    public const int Inet6Family = 10;
    public const int VsockFamily = 40;

    public const int Stream = 1;
    public const int SequencedPackets = 5;
    public const int NonBlocking = 0x800;
    public const int CloseOnExec = 0x80000;

    public static int LastError => Marshal.GetLastPInvokeError();

    [LibraryImport("libc", EntryPoint = "socket", SetLastError = true)]
    public static partial int Socket(int family, int type, int protocol);

    [LibraryImport("libc", EntryPoint = "socketpair", SetLastError = true)]
    public static partial int SocketPair(int family, int type, int protocol, out Pair ends);

    [LibraryImport("libc", EntryPoint = "listen", SetLastError = true)]
    public static partial int Listen(int socket, int backlog);

    [LibraryImport("libc", EntryPoint = "accept4", SetLastError = true)]
    public static partial int Accept(int socket, nint noAddress, nint noLength, int flags);

    [LibraryImport("libc", EntryPoint = "fcntl", SetLastError = true)]
    public static partial int Control(int descriptor, int command, nint argument);

    [LibraryImport("libc", EntryPoint = "eventfd", SetLastError = true)]
    public static partial int CreateEvent(uint count, int flags);

    [LibraryImport("libc", EntryPoint = "geteuid")]
    public static partial uint GetEffectiveUid();

    public static int Bind(int socket, ReadOnlySpan<byte> address) => Bind(socket, address, address.Length);

    public static int Connect(int socket, ReadOnlySpan<byte> address) => Connect(socket, address, address.Length);

    public static void Close(int descriptor) => _ = CloseDescriptor(descriptor);

    /// <summary>Wakes every thread that waits on the socket. What has arrived can still be read.</summary>
    public static void ShutDown(int socket) => _ = ShutDown(socket, how: 2);

    public static void SignalEvent(int descriptor) => _ = Write(descriptor, 1, sizeof(ulong));

    public static void ResetEvent(int descriptor) => _ = Read(descriptor, out _, sizeof(ulong));

    public static bool SetOption<T>(int socket, int level, int name, T value)
        where T : unmanaged
    {
        ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value));
        return SetOption(socket, level, name, bytes, bytes.Length) == 0;
    }

    public static T? GetOption<T>(int socket, int level, int name)
        where T : unmanaged
    {
        T value = default;
        Span<byte> bytes = MemoryMarshal.AsBytes(new Span<T>(ref value));
        int length = bytes.Length;
        return GetOption(socket, level, name, bytes, ref length) == 0 ? value : null;
    }

    public static void GetLocalAddress(int socket, Span<byte> address)
    {
        int length = address.Length;
        _ = GetLocalAddress(socket, address, ref length);
    }

    /// <summary>Unguessable bytes, without loading a cryptography library.</summary>
    public static byte[] RandomBytes(int count)
    {
        byte[] bytes = new byte[count];
        while (GetRandom(bytes, (nuint)count, 0) is var filled && filled != count)
        {
            if (filled < 0 && LastError != PosixError.Interrupted)
            {
                throw PosixError.ToException(LastError, "Cannot get random bytes");
            }
        }

        return bytes;
    }

    [LibraryImport("libc", EntryPoint = "bind", SetLastError = true)]
    private static partial int Bind(int socket, ReadOnlySpan<byte> address, int length);

    [LibraryImport("libc", EntryPoint = "connect", SetLastError = true)]
    private static partial int Connect(int socket, ReadOnlySpan<byte> address, int length);

    [LibraryImport("libc", EntryPoint = "close")]
    private static partial int CloseDescriptor(int descriptor);

    [LibraryImport("libc", EntryPoint = "shutdown")]
    private static partial int ShutDown(int socket, int how);

    [LibraryImport("libc", EntryPoint = "write")]
    private static partial nint Write(int descriptor, in ulong value, nuint length);

    [LibraryImport("libc", EntryPoint = "read")]
    private static partial nint Read(int descriptor, out ulong value, nuint length);

    [LibraryImport("libc", EntryPoint = "setsockopt")]
    private static partial int SetOption(int socket, int level, int name, ReadOnlySpan<byte> value, int length);

    [LibraryImport("libc", EntryPoint = "getsockopt")]
    private static partial int GetOption(int socket, int level, int name, Span<byte> value, ref int length);

    [LibraryImport("libc", EntryPoint = "getsockname")]
    private static partial int GetLocalAddress(int socket, Span<byte> address, ref int length);

    [LibraryImport("libc", EntryPoint = "getrandom", SetLastError = true)]
    private static partial nint GetRandom(Span<byte> bytes, nuint length, uint flags);

    [StructLayout(LayoutKind.Sequential)]
    public readonly record struct Pair(int First, int Second);
}

/// <summary>Linux's error numbers, and the exceptions for them.</summary>
internal static class PosixError
{
    public const int NotPermitted = 1;
    public const int NoEntry = 2;
    public const int Interrupted = 4;
    public const int BadDescriptor = 9;
    public const int TryAgain = 11;
    public const int NoMemory = 12;
    public const int AccessDenied = 13;
    public const int SystemFileTableFull = 23;
    public const int FileTableFull = 24;
    public const int BrokenPipe = 32;
    public const int AddressInUse = 98;
    public const int ConnectionAborted = 103;
    public const int ConnectionReset = 104;
    public const int NoBuffers = 105;
    public const int TooManyReferences = 109;
    public const int TimedOut = 110;
    public const int ConnectionRefused = 111;
    public const int InProgress = 115;
    public const int Canceled = 125;

    public static BinderException ToException(int error, string what, string? remedy = null)
    {
        BinderStatus status = error switch
        {
            NotPermitted or AccessDenied => BinderStatus.PermissionDenied,
            NoEntry or ConnectionRefused or ConnectionReset => BinderStatus.NameNotFound,
            NoMemory or NoBuffers or SystemFileTableFull or FileTableFull => BinderStatus.NoMemory,
            AddressInUse => BinderStatus.AlreadyExists,
            TimedOut => BinderStatus.TimedOut,
            Canceled => BinderStatus.Canceled,
            _ => BinderStatus.NoInit,
        };
        return BinderException.For(status, $"{what}: {Marshal.GetPInvokeErrorMessage(error)}.{(remedy is null ? "" : " ")}{remedy}");
    }
}
