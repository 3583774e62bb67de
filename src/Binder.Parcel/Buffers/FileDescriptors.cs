using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Binder;

/// <summary>The only system calls in this assembly: the two that reading a descriptor can need.</summary>
internal static partial class FileDescriptors
{
    /// <summary>A descriptor that is read without having crossed a transport needs a copy for its new owner.</summary>
    public static SafeFileHandle Duplicate(SafeHandle descriptor)
    {
        if (!OperatingSystem.IsLinux() && !OperatingSystem.IsAndroid())
        {
            throw new BinderException(BinderStatus.FdsNotAllowed, "File descriptors can be passed on Linux only.");
        }

        bool added = false;
        try
        {
            descriptor.DangerousAddRef(ref added);
            int copy = Duplicate((int)descriptor.DangerousGetHandle());
            return copy >= 0
                ? new SafeFileHandle(copy, ownsHandle: true)
                : throw new BinderException(BinderStatus.NoMemory, $"Cannot duplicate a file descriptor: {Marshal.GetLastPInvokeErrorMessage()}.");
        }
        finally
        {
            if (added)
            {
                descriptor.DangerousRelease();
            }
        }
    }

    /// <summary>A close-on-exec copy, or -1.</summary>
    public static int Duplicate(int descriptor) => Fcntl(descriptor, command: 1030 /* F_DUPFD_CLOEXEC */, 0);

    /// <summary>
    /// Tells a Java sender that its error channel will not be used; closing it in silence would read as a crash. The sender chose the
    /// descriptor, so this never blocks, and writes to nothing but a socket.
    /// </summary>
    public static void ReportDetached(SafeFileHandle channel) =>
        _ = Send((int)channel.DangerousGetHandle(), [0, 0, 0, 2], 4, flags: 0x40 /* MSG_DONTWAIT */ | 0x4000 /* MSG_NOSIGNAL */);

    [LibraryImport("libc", EntryPoint = "send")]
    private static partial nint Send(int descriptor, ReadOnlySpan<byte> bytes, nuint length, int flags);

    [LibraryImport("libc", EntryPoint = "fcntl", SetLastError = true)]
    private static partial int Fcntl(int descriptor, int command, nint argument);
}
