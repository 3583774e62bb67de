using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>An epoll instance that several threads wait on, each for one event.</summary>
/// <remarks>A socket reports once and then has to be armed again. The kernel holds a key for it, never a managed address.</remarks>
internal sealed partial class Poller : IDisposable
{
    /// <summary>What a wait gives for <see cref="Wake"/>, or a signal.</summary>
    public const long Woken = 0;
    public const long TimedOut = -1;

    private const uint OneShot = 1u << 30;
    private const uint EdgeTriggered = 1u << 31;
    private const int EventSize = 16;

    /// <summary><c>struct epoll_event</c> is packed on x86 alone.</summary>
    private static readonly int s_keyOffset = RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.X86 ? 4 : 8;

    private readonly int _epoll;
    private readonly int _wake;

    public Poller()
    {
        _epoll = Create(Posix.CloseOnExec);
        _wake = _epoll < 0 ? -1 : Posix.CreateEvent(0, Posix.CloseOnExec | Posix.NonBlocking);
        if (_wake < 0 || !Change(Operation.Add, _wake, (uint)Readiness.Readable | EdgeTriggered, Woken))
        {
            int error = Posix.LastError;
            Dispose();
            throw PosixError.ToException(error, "Cannot create the set of sockets to wait on");
        }
    }

    private enum Operation
    {
        Add = 1,
        Remove = 2,
        Modify = 3,
    }

    public bool Arm(int socket, long key, Readiness wanted, bool isNew) =>
        Change(isNew ? Operation.Add : Operation.Modify, socket, (uint)wanted | OneShot, key);

    /// <summary>Closing is not enough, as another process may hold a copy of the socket.</summary>
    public void Remove(int socket) => Change(Operation.Remove, socket, 0, 0);

    /// <summary>Wakes one waiting thread, or the next one to wait.</summary>
    public void Wake() => Posix.SignalEvent(_wake);

    public long Wait(int milliseconds, out Readiness ready)
    {
        Span<byte> entry = stackalloc byte[EventSize];
        int count = Wait(_epoll, entry, 1, milliseconds);
        ready = (Readiness)MemoryMarshal.Read<int>(entry);
        return count == 0 ? TimedOut : count < 0 ? Woken : MemoryMarshal.Read<long>(entry[s_keyOffset..]);
    }

    public void Dispose()
    {
        Posix.Close(_epoll);
        Posix.Close(_wake);
    }

    private bool Change(Operation operation, int descriptor, uint events, long key)
    {
        Span<byte> entry = stackalloc byte[EventSize];
        MemoryMarshal.Write(entry, in events);
        MemoryMarshal.Write(entry[s_keyOffset..], in key);
        return Control(_epoll, operation, descriptor, entry) == 0;
    }

    [LibraryImport("libc", EntryPoint = "epoll_create1", SetLastError = true)]
    private static partial int Create(int flags);

    [LibraryImport("libc", EntryPoint = "epoll_ctl", SetLastError = true)]
    private static partial int Control(int epoll, Operation operation, int descriptor, ReadOnlySpan<byte> entry);

    [LibraryImport("libc", EntryPoint = "epoll_wait")]
    private static partial int Wait(int epoll, Span<byte> entries, int count, int milliseconds);
}
