using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Binder.Rpc;

/// <summary>What a socket can be waited on for. <c>poll</c> and <c>epoll</c> use the same bits.</summary>
[Flags]
internal enum Readiness
{
    None = 0,
    Readable = 0x1,
    Writable = 0x4,
    PeerClosed = 0x2000,

    /// <summary>An error, or the end of either direction.</summary>
    Ended = 0x8 | 0x10 | PeerClosed,
}

/// <summary>The three system calls that move a session's bytes. Tests derive from it to count them or to inject faults.</summary>
/// <remarks>
/// Each makes one call and returns a negative error number on failure, so retrying is above the seam. The pointers are sound as they
/// are to pinned spans or to the stack, with their own lengths, and are not kept past the call.
/// </remarks>
internal unsafe partial class SocketCalls
{
    private const int DontWait = 0x40;
    private const int NoSignal = 0x4000;
    private const int ReceiveCloseOnExec = 0x40000000;
    private const int ControlTruncated = 0x8;
    private const int SocketLevel = 1;
    private const int Rights = 1;

    /// <summary>Up to here, joining two pieces costs less than having the kernel fetch a list of them.</summary>
    private const int JoinLimit = 512;

    // The descriptors, and room for the credentials and label that a socket made elsewhere may be set to deliver.
    private const int ControlSize = (RpcLimits.DescriptorsPerMessage * sizeof(int)) + 524;

    public static SocketCalls Real { get; } = new();

    /// <summary>Sends as much of both pieces as fits, without waiting. The descriptors go with the first byte.</summary>
    [SkipLocalsInit]
    public virtual int Send(int socket, ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors)
    {
        int length = head.Length + body.Length;
        if (length > JoinLimit || !descriptors.IsEmpty)
        {
            return SendPieces(socket, head, body, descriptors);
        }

        Unsafe.SkipInit(out Joined storage);
        Span<byte> joined = ((Span<byte>)storage)[..length];
        head.CopyTo(joined);
        body.CopyTo(joined[head.Length..]);
        int sent = Result(Send(socket, &storage, (nuint)length, DontWait | NoSignal));
        joined.Clear(); // The Parcel may be sensitive.
        return sent;
    }

    /// <summary>Receives what has arrived; 0 at the end of the stream.</summary>
    /// <param name="socket">The socket.</param>
    /// <param name="buffer">Not empty.</param>
    /// <param name="wait">Whether to block, for as long as the socket's own time-out allows.</param>
    /// <param name="takeDescriptors">If false, the kernel closes any that were sent.</param>
    /// <param name="descriptors">Null if none came; empty if some came that this process had no room for.</param>
    [SkipLocalsInit]
    public virtual int Receive(int socket, Span<byte> buffer, bool wait, bool takeDescriptors, out SafeFileHandle[]? descriptors)
    {
        descriptors = null;
        int flags = wait ? 0 : DontWait;
        fixed (byte* bytes = buffer)
        {
            if (!takeDescriptors)
            {
                return Result(Receive(socket, bytes, (nuint)buffer.Length, flags));
            }

            Unsafe.SkipInit(out Control control);
            var piece = new Piece { Start = bytes, Length = (nuint)buffer.Length };
            var message = new Message { Pieces = &piece, PieceCount = 1, Control = &control, ControlLength = ControlSize };
            int received = Result(ReceiveMessage(socket, &message, flags | ReceiveCloseOnExec));
            bool truncated = (message.Flags & ControlTruncated) != 0;
            if (received >= 0 && (message.ControlLength != 0 || truncated))
            {
                descriptors = ReadDescriptors(new ReadOnlySpan<byte>(&control, (int)message.ControlLength), truncated);
            }

            return received;
        }
    }

    /// <summary>Waits for the socket, or for <paramref name="wakeEvent"/> unless that is -1. Gives what the socket is ready for.</summary>
    public virtual int Wait(int socket, Readiness wanted, int wakeEvent, int milliseconds)
    {
        Waited* both = stackalloc Waited[2];
        both[0] = new Waited { Descriptor = socket, Wanted = (short)wanted };
        both[1] = new Waited { Descriptor = wakeEvent, Wanted = (short)Readiness.Readable };
        return Poll(both, wakeEvent < 0 ? 1u : 2u, milliseconds) < 0 ? -Posix.LastError : (ushort)both[0].Ready;
    }

    private static int Result(nint result) => result < 0 ? -Posix.LastError : (int)result;

    private static int AlignControl(int length) => (length + sizeof(nuint) - 1) & -sizeof(nuint);

    [SkipLocalsInit]
    private static int SendPieces(int socket, ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors)
    {
        Unsafe.SkipInit(out Control control);
        Piece* pieces = stackalloc Piece[2];
        var message = new Message { Pieces = pieces, PieceCount = 2 };
        if (!descriptors.IsEmpty)
        {
            var bytes = new Span<byte>(&control, ControlSize);
            int length = sizeof(ControlHeader) + (descriptors.Length * sizeof(int));
            bytes.Clear();
            MemoryMarshal.Write(bytes, new ControlHeader { Length = (nuint)length, Level = SocketLevel, Type = Rights });
            MemoryMarshal.AsBytes(descriptors).CopyTo(bytes[sizeof(ControlHeader)..]);
            message.Control = &control;
            message.ControlLength = (nuint)AlignControl(length);
        }

        fixed (byte* first = head, second = body)
        {
            pieces[0] = new Piece { Start = first, Length = (nuint)head.Length };
            pieces[1] = new Piece { Start = second, Length = (nuint)body.Length };
            return Result(SendMessage(socket, &message, DontWait | NoSignal));
        }
    }

    private static SafeFileHandle[]? ReadDescriptors(ReadOnlySpan<byte> control, bool truncated)
    {
        ReadOnlySpan<int> numbers = default;
        while (control.Length >= sizeof(ControlHeader))
        {
            ControlHeader header = MemoryMarshal.Read<ControlHeader>(control);
            if (header is { Level: SocketLevel, Type: Rights })
            {
                numbers = MemoryMarshal.Cast<byte, int>(control[sizeof(ControlHeader)..(int)header.Length]);
            }

            control = control[Math.Min(control.Length, AlignControl((int)header.Length))..];
        }

        if (truncated)
        {
            foreach (int number in numbers)
            {
                Posix.Close(number);
            }

            return [];
        }

        SafeFileHandle[]? descriptors = numbers.IsEmpty ? null : new SafeFileHandle[numbers.Length];
        for (int i = 0; i < numbers.Length; i++)
        {
            descriptors![i] = new SafeFileHandle(numbers[i], ownsHandle: true);
        }

        return descriptors;
    }

    [LibraryImport("libc", EntryPoint = "send", SetLastError = true)]
    private static partial nint Send(int socket, void* bytes, nuint length, int flags);

    [LibraryImport("libc", EntryPoint = "recv", SetLastError = true)]
    private static partial nint Receive(int socket, void* bytes, nuint length, int flags);

    [LibraryImport("libc", EntryPoint = "sendmsg", SetLastError = true)]
    private static partial nint SendMessage(int socket, Message* message, int flags);

    [LibraryImport("libc", EntryPoint = "recvmsg", SetLastError = true)]
    private static partial nint ReceiveMessage(int socket, Message* message, int flags);

    [LibraryImport("libc", EntryPoint = "poll", SetLastError = true)]
    private static partial int Poll(Waited* descriptors, nuint count, int milliseconds);

    [InlineArray(JoinLimit)]
    private struct Joined
    {
        private byte _first;
    }

    [InlineArray(ControlSize / sizeof(long))]
    private struct Control
    {
        private long _first;
    }

    /// <summary><c>struct iovec</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Piece
    {
        public byte* Start;
        public nuint Length;
    }

    /// <summary><c>struct msghdr</c>. musl's narrower lengths and their padding lie the same on a little-endian machine.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Message
    {
        public void* Name;
        public uint NameLength;
        public Piece* Pieces;
        public nuint PieceCount;
        public void* Control;
        public nuint ControlLength;
        public int Flags;
    }

    /// <summary><c>struct cmsghdr</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct ControlHeader
    {
        public nuint Length;
        public int Level;
        public int Type;
    }

    /// <summary><c>struct pollfd</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Waited
    {
        public int Descriptor;
        public short Wanted;
        public short Ready;
    }
}
