using System.Runtime.InteropServices;
using Binder.Fuzz.Rig;
using Binder.Fuzzing;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;

namespace Binder.Fuzz.Targets;

/// <summary>Up to two connections whose bytes and descriptors come from a fuzzer's input, and which check what is sent on them.</summary>
/// <remarks>
/// The input is a series of reads: a byte of flags, a byte of length, and the bytes, raw or as an <see cref="RpcScript"/>. Each
/// connection is one end of a socket pair that is always readable, for the pool to wait on and the session to close.
/// </remarks>
internal sealed class ScriptedSockets : SocketCalls
{
    private const short HungUp = 0x10;

    private readonly Queue<Piece>[] _pieces = [new(), new()];
    private readonly Posix.Pair?[] _pairs = new Posix.Pair?[2];
    private readonly bool[] _hasGreeted = new bool[2];
    private int _sendsUntilFailure;

    /// <summary>What a joining connection sends in place of the session's id, which is random.</summary>
    private static ReadOnlySpan<byte> IdPlaceholder => "SSSSSSSSSSSSSSSSSSSSSSSSSSSSSSSS"u8;

    public bool IsAnyOpen => Array.Exists(_pairs, static pair =>
    {
        Span<Libc.PollEntry> farEnd = [new(pair?.Second ?? -1)];
        return pair is not null && (Libc.Poll(farEnd, 1, 0) <= 0 || (farEnd[0].Returned & HungUp) == 0);
    });

    /// <param name="input">The reads.</param>
    /// <param name="failsSends">How many sends succeed before the peer stops taking them; -1 for all.</param>
    public void Load(FuzzInput input, int failsSends)
    {
        _sendsUntilFailure = failsSends;
        Array.Clear(_hasGreeted);
        Array.ForEach(_pieces, static queue => queue.Clear());
        while (!input.IsEmpty)
        {
            byte flags = input.TakeByte();
            byte[] bytes = input.Take(input.TakeByte()).ToArray();

            int descriptors = (flags >> 1) & 3;
            if (flags is >= 0x40 and < 0xC0)
            {
                bytes = RpcScript.Expand(new FuzzInput(bytes), out descriptors);
            }

            // A few bytes of input can stand for a large message.
            Array.Resize(ref bytes, bytes.Length + (flags >= 0xF0 ? 3000 : 0));
            _pieces[flags & 1].Enqueue(new Piece { Bytes = bytes, Descriptors = descriptors, IsTruncated = (flags & 0x18) == 0x18 });
        }
    }

    public int Open(int connection, byte[]? sessionId = null)
    {
        Finding.Unless(Posix.SocketPair(Posix.UnixFamily, Posix.Stream | Posix.CloseOnExec, 0, out Posix.Pair pair) == 0, "No socket is left.");
        Real.Send(pair.Second, [0], default, default);
        _pairs[connection] = pair;
        if (_pieces[connection].TryPeek(out Piece? first) && first.Bytes.Span.IndexOf(IdPlaceholder) is >= 0 and var place)
        {
            sessionId?.CopyTo(first.Bytes.Span[place..]);
        }

        return pair.First;
    }

    public void Close()
    {
        foreach (Posix.Pair pair in _pairs.OfType<Posix.Pair>())
        {
            Posix.Close(pair.Second);
        }

        Array.Clear(_pairs);
    }

    public override int Send(int socket, ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors)
    {
        if (_sendsUntilFailure == 0)
        {
            return descriptors.IsEmpty ? -PosixError.BrokenPipe : -PosixError.TooManyReferences;
        }

        _sendsUntilFailure--;
        if (Interlocked.Exchange(ref _hasGreeted[IndexOf(socket)], true) || head.Length >= ReleaseMessage.Size)
        {
            CheckFraming(head, body.Length);
        }

        return head.Length + body.Length;
    }

    public override int Receive(int socket, Span<byte> buffer, bool wait, bool takeDescriptors, out SafeFileHandle[]? descriptors)
    {
        descriptors = null;
        Queue<Piece> pieces = _pieces[IndexOf(socket)];
        if (!pieces.TryPeek(out Piece? piece))
        {
            return 0;
        }

        int count = Math.Min(buffer.Length, piece.Bytes.Length);
        piece.Bytes.Span[..count].CopyTo(buffer);
        if (takeDescriptors && count != 0 && piece.Descriptors != 0)
        {
            descriptors = piece.IsTruncated ? [] : [.. Enumerable.Range(0, piece.Descriptors).Select(_ => File.OpenHandle("/dev/null"))];
        }

        (piece.Bytes, piece.Descriptors) = (piece.Bytes[count..], 0);
        if (piece.Bytes.IsEmpty)
        {
            pieces.Dequeue();
        }

        return count == 0 ? -PosixError.TryAgain : count;
    }

    public override int Wait(int socket, Readiness wanted, int wakeEvent, int milliseconds) => (int)(wanted & (Readiness.Readable | Readiness.Writable));

    /// <summary>After the handshake every send is whole messages, with all their headers in its head.</summary>
    private static void CheckFraming(ReadOnlySpan<byte> head, int bodyLength)
    {
        long end = 0;
        while (end < head.Length)
        {
            CommandHeader header = MemoryMarshal.Read<CommandHeader>(head[(int)end..]);
            Finding.Unless(header.Command <= Rpc.Command.Release, "An unknown command was sent.");
            end += CommandHeader.Size + header.BodySize;
        }

        Finding.Unless(end == head.Length + bodyLength, "A message was sent with the wrong size.");
    }

    private int IndexOf(int socket) => socket == _pairs[1]?.First ? 1 : 0;

    private sealed class Piece
    {
        public Memory<byte> Bytes { get; set; }

        public int Descriptors { get; set; }

        /// <summary>The descriptors were sent, and the process had no room for them.</summary>
        public bool IsTruncated { get; init; }
    }
}
