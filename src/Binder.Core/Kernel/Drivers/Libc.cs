using System.Runtime.InteropServices;

namespace Binder;

/// <summary>The system calls behind the drivers. glibc, musl and bionic export them all, and the constants hold on x64 and arm64.</summary>
internal static partial class Libc
{
    public const int ReadWrite = 2;
    public const int NonBlocking = 0x800;
    public const int NoControllingTerminal = 0x100;
    public const int CloseOnExec = 0x80000;
    public const short PollIn = 1;

    public static bool IsAvailable => (OperatingSystem.IsLinux() || OperatingSystem.IsAndroid()) && Environment.Is64BitProcess;

    public static string Describe(int errno) => Marshal.GetPInvokeErrorMessage(errno);

    /// <summary>0, or the errno of the call that returned <paramref name="result"/>.</summary>
    public static int ErrorOf(nint result) => result == -1 ? Marshal.GetLastPInvokeError() : 0;

    [LibraryImport("libc", EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "close")]
    public static partial int Close(int descriptor);

    [LibraryImport("libc", EntryPoint = "dup3")]
    public static partial int DuplicateOnto(int descriptor, int target, int flags);

    [LibraryImport("libc", EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Ioctl(int descriptor, nuint request, Span<byte> argument);

    /// <summary>For the path of every call. It does not save errno, so read <see cref="Marshal.GetLastSystemError"/> straight after a failure.</summary>
    [LibraryImport("libc", EntryPoint = "ioctl")]
    public static partial int WriteRead(int descriptor, nuint request, ref WriteReadBlock block);

    [LibraryImport("libc", EntryPoint = "mmap", SetLastError = true)]
    public static partial nint Map(nint address, nuint length, int protection, int flags, int descriptor, long offset);

    [LibraryImport("libc", EntryPoint = "munmap")]
    public static partial int Unmap(nint address, nuint length);

    [LibraryImport("libc", EntryPoint = "poll")]
    public static partial int Poll(Span<PollEntry> entries, nuint count, int timeoutMilliseconds);

    [LibraryImport("libc", EntryPoint = "eventfd", SetLastError = true)]
    public static partial int EventFd(uint value, int flags);

    [LibraryImport("libc", EntryPoint = "eventfd_read")]
    public static partial int EventFdRead(int descriptor, out ulong value);

    [LibraryImport("libc", EntryPoint = "eventfd_write")]
    public static partial int EventFdWrite(int descriptor, ulong value);

    [LibraryImport("libc", EntryPoint = "epoll_create1", SetLastError = true)]
    public static partial int EpollCreate(int flags);

    [LibraryImport("libc", EntryPoint = "epoll_ctl", SetLastError = true)]
    public static partial int EpollControl(int epoll, int operation, int descriptor, ReadOnlySpan<uint> epollEvent);

    [StructLayout(LayoutKind.Sequential)]
    public record struct PollEntry(int Descriptor, short Events = PollIn, short Returned = 0);
}
