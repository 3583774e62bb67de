using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>Asks about and sets up one socket.</summary>
internal static class SocketOptions
{
    private const int SocketLevel = 1;
    private const int TcpLevel = 6;

    /// <summary>The address family, or null if the descriptor is not a socket of this type.</summary>
    public static int? FamilyOf(int socket, int type = Posix.Stream) =>
        Posix.GetOption<int>(socket, SocketLevel, name: 3 /* SO_TYPE */) == type ? Posix.GetOption<int>(socket, SocketLevel, 39 /* SO_DOMAIN */) : null;

    /// <summary>Who connected, listened or made the pair, as the kernel recorded it. Unknown unless it is a Unix socket.</summary>
    public static CallerIdentity PeerOf(int socket) =>
        Posix.GetOption<Credentials>(socket, SocketLevel, name: 17 /* SO_PEERCRED */) is { Uid: not uint.MaxValue } peer
            ? new CallerIdentity(peer.Pid == 0 ? null : peer.Pid, peer.Uid) // 0 is a process outside this pid namespace.
            : default;

    public static int PendingError(int socket) => Posix.GetOption<int>(socket, SocketLevel, name: 4 /* SO_ERROR */) ?? PosixError.BadDescriptor;

    public static void ReuseAddress(int socket) => Posix.SetOption(socket, SocketLevel, name: 2 /* SO_REUSEADDR */, 1);

    /// <summary>Makes a connected socket block by default, and on TCP send at once and notice a peer that has vanished.</summary>
    public static void Prepare(int socket, int family)
    {
        _ = Posix.Control(socket, command: 4 /* F_SETFL */, 0);
        if (family is Posix.InetFamily or Posix.Inet6Family)
        {
            Posix.SetOption(socket, TcpLevel, name: 1 /* TCP_NODELAY */, 1);
            Posix.SetOption(socket, SocketLevel, name: 9 /* SO_KEEPALIVE */, 1);
            Posix.SetOption(socket, TcpLevel, name: 4 /* TCP_KEEPIDLE */, 30);
            Posix.SetOption(socket, TcpLevel, name: 5 /* TCP_KEEPINTVL */, 10);
            Posix.SetOption(socket, TcpLevel, name: 6 /* TCP_KEEPCNT */, 3);
        }
    }

    /// <summary>Bounds a blocking receive, by less than a second.</summary>
    public static bool SetReceiveTimeout(int socket, int milliseconds) =>
        Posix.SetOption(socket, SocketLevel, name: 20 /* SO_RCVTIMEO */, new Interval(0, milliseconds * 1000));

    /// <summary>A close-on-exec copy of a socket that the user connected.</summary>
    public static int Copy(SafeHandle socket)
    {
        using Microsoft.Win32.SafeHandles.SafeFileHandle copy = FileDescriptors.Duplicate(socket);
        return FamilyOf((int)copy.DangerousGetHandle()) is null
            ? throw new ArgumentException("RPC Binder needs a connected stream socket.", nameof(socket))
            : Detach(copy);
    }

    /// <summary>Takes the descriptor from a handle that nobody else has.</summary>
    public static int Detach(SafeHandle handle)
    {
        int descriptor = (int)handle.DangerousGetHandle();
        handle.SetHandleAsInvalid();
        return descriptor;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Credentials(int Pid, uint Uid, uint Gid);

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Interval(nint Seconds, nint Microseconds);
}
