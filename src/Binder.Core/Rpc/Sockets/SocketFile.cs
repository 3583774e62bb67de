using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>The file of a listening Unix socket: who may open it, replacing a stale one, and removing it afterwards.</summary>
internal sealed partial class SocketFile
{
    private readonly string _path;
    private readonly Identity? _identity;

    private SocketFile(string path) => (_path, _identity) = (path, Identify(path));

    /// <summary>Binds and listens. Only a socket file that nobody listens on is replaced.</summary>
    public static SocketFile Listen(int socket, RpcAddress address, bool forEveryone, int backlog)
    {
        string path = Path.GetFullPath(address.Path!);

        // Between its bind and its listen, a rival's socket looks stale.
        int folderLock = LockFolder(Path.GetDirectoryName(path) ?? "/");
        try
        {
            if (Posix.Bind(socket, address.Native) != 0)
            {
                RemoveStale(address, path, Posix.LastError);
                if (Posix.Bind(socket, address.Native) != 0)
                {
                    throw PosixError.ToException(Posix.LastError, $"Cannot listen on {address}");
                }
            }

            // Nobody can connect before the listen, so the mode that bind gave is never used.
            var file = new SocketFile(path);
            if (ChangeMode(path, forEveryone ? 0b110_110_110u : 0b110_000_000u) != 0 || Posix.Listen(socket, backlog) != 0)
            {
                int error = Posix.LastError;
                file.Remove();
                throw PosixError.ToException(error, $"Cannot listen on {address}");
            }

            return file;
        }
        finally
        {
            if (folderLock >= 0)
            {
                _ = Lock(folderLock, operation: 8 /* LOCK_UN: a child that is being started shares the lock */);
                Posix.Close(folderLock);
            }
        }
    }

    /// <summary>Removes the file, unless it is another's by now. Call it while the socket is open, so that its inode is not reused.</summary>
    public void Remove()
    {
        if (_identity is not null && Identify(_path) == _identity)
        {
            _ = Unlink(_path);
        }
    }

    private static void RemoveStale(RpcAddress address, string path, int bindError)
    {
        string what = $"Cannot listen on {address}";
        if (bindError != PosixError.AddressInUse)
        {
            throw PosixError.ToException(bindError, what, bindError == PosixError.NoEntry ? "Create the socket's folder first." : null);
        }

        if (Identify(path) is not { IsSocket: true })
        {
            throw new BinderException(BinderStatus.AlreadyExists, $"{what}: a file that is not a socket is in the way. Move it, or choose another path.");
        }

        int probe = Posix.Socket(Posix.UnixFamily, Posix.Stream | Posix.NonBlocking | Posix.CloseOnExec, 0);
        bool isStale = Posix.Connect(probe, address.Native) != 0 && Posix.LastError == PosixError.ConnectionRefused;
        Posix.Close(probe);
        if (!isStale)
        {
            throw new BinderException(BinderStatus.AlreadyExists, $"{what}: the socket is in use. Stop its server, or choose another path.");
        }

        if (Unlink(path) != 0)
        {
            throw PosixError.ToException(Posix.LastError, $"Cannot replace the stale socket {address}");
        }
    }

    /// <summary>Anyone who can read the folder can hold its lock, so this goes on without it after a moment.</summary>
    private static int LockFolder(string folder)
    {
        int descriptor = Open(folder, Posix.CloseOnExec | Posix.NonBlocking);
        for (int tries = 0; descriptor >= 0 && tries < 100; tries++)
        {
            if (Lock(descriptor, operation: 2 | 4 /* LOCK_EX | LOCK_NB */) == 0 || Posix.LastError != PosixError.TryAgain)
            {
                break;
            }

            Thread.Sleep(2);
        }

        return descriptor;
    }

    /// <summary>Uses <c>statx</c>, whose layout is the same everywhere, by its number, as older C libraries do not wrap it.</summary>
    private static Identity? Identify(string path)
    {
        nint number = RuntimeInformation.ProcessArchitecture switch
        {
            Architecture.X64 => 332,
            Architecture.X86 or Architecture.Ppc64le => 383,
            Architecture.Arm or Architecture.Armv6 => 397,
            _ => 291,
        };
        Span<byte> status = stackalloc byte[256];
        if (FileStatus(number, folder: -100 /* AT_FDCWD */, path, flags: 0x100 /* AT_SYMLINK_NOFOLLOW */, mask: 0x101 /* type, inode */, status) != 0)
        {
            return null;
        }

        bool isSocket = (MemoryMarshal.Read<ushort>(status[28..]) & 0xF000) == 0xC000;
        return new Identity(isSocket, Inode: MemoryMarshal.Read<ulong>(status[32..]), Device: MemoryMarshal.Read<ulong>(status[136..]));
    }

    [LibraryImport("libc", EntryPoint = "syscall", StringMarshalling = StringMarshalling.Utf8)]
    private static partial nint FileStatus(nint number, nint folder, string path, nint flags, nint mask, Span<byte> status);

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "flock", SetLastError = true)]
    private static partial int Lock(int descriptor, int operation);

    [LibraryImport("libc", EntryPoint = "chmod", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    private static partial int ChangeMode(string path, uint mode);

    [LibraryImport("libc", EntryPoint = "unlink", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    private static partial int Unlink(string path);

    private readonly record struct Identity(bool IsSocket, ulong Inode, ulong Device);
}
