using System.Buffers;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Binder.Rpc;

internal enum Received
{
    Bytes,
    Nothing,
    End,
}

/// <summary>The bytes and descriptors that a connection has received, cut into messages. Only the connection's owner uses it.</summary>
/// <remarks>It reads as much as there is room for, so a release and the reply after it take one system call.</remarks>
internal sealed class Inbox(SocketCalls calls, int socket, bool takesDescriptors, int maxBodySize)
{
    private const int SmallestBuffer = 8 << 10;

    /// <summary>A header alone gets no more room than this; beyond it, room doubles as bytes really arrive.</summary>
    private const int LargestUnearnedBuffer = 128 << 10;

    /// <summary>A larger Parcel takes the whole buffer with it instead of being copied.</summary>
    private const int CopyLimit = 2 << 10;

    private byte[] _bytes = [];
    private int _start;
    private int _end;

    /// <summary>The size of the first message, once its header is checked; else 0.</summary>
    private int _messageSize;
    private int _usualSize = SmallestBuffer;
    private long _totalReceived;

    /// <summary>A read ends within the message that its descriptors came with, so the stream's length then tells whose they are.</summary>
    private Queue<(long Position, SafeFileHandle[] Descriptors)>? _descriptors;

    public ReadOnlySpan<byte> Unread => _bytes.AsSpan(_start, _end - _start);

    /// <summary>The whole first message, after <see cref="Peek"/> has found one.</summary>
    public ReadOnlySpan<byte> Message => _bytes.AsSpan(_start, _messageSize);

    public bool HasMessage => _messageSize != 0 && _end - _start >= _messageSize;

    /// <summary>The kind of the first message, if all of it is here. A bad header is refused before its body is waited for.</summary>
    public Command Peek()
    {
        if (_end - _start < CommandHeader.Size)
        {
            return Command.None;
        }

        CommandHeader header = MemoryMarshal.Read<CommandHeader>(Unread);
        bool isSound = header.Command switch
        {
            Command.Transact => header.BodySize >= TransactHeader.Size && header.BodySize <= maxBodySize,
            Command.Reply => header.BodySize >= sizeof(int) && header.BodySize <= maxBodySize,
            Command.Release => header.BodySize == ReleaseMessage.Size - CommandHeader.Size,
            _ => false,
        };
        _messageSize = isSound ? CommandHeader.Size + (int)header.BodySize : throw Refuse(header);
        return HasMessage ? header.Command : Command.None;
    }

    /// <summary>Reads once. Call it only when there is no whole message.</summary>
    public Received Fill(bool wait)
    {
        if (_bytes.Length < _usualSize || _start != 0 || _end == _bytes.Length || _messageSize > _bytes.Length)
        {
            MakeRoom();
        }

        int count = calls.Receive(socket, _bytes.AsSpan(_end), wait, takesDescriptors, out SafeFileHandle[]? descriptors);
        if (count <= 0)
        {
            return -count is PosixError.TryAgain or PosixError.Interrupted or PosixError.NoMemory ? Received.Nothing : Received.End;
        }

        _end += count;
        _totalReceived += count;
        if (descriptors is not null)
        {
            // At most the unfinished message and the last one of this read can be waiting with descriptors.
            (_descriptors ??= new()).Enqueue((_totalReceived, descriptors));
            if (_descriptors.Count > 2)
            {
                throw new ProtocolViolation("sent file descriptors in the middle of a message");
            }
        }

        return Received.Bytes;
    }

    /// <summary>The descriptors that came with the first message, for the caller to own: as from <see cref="SocketCalls.Receive(int, Span{byte}, bool, bool, out SafeFileHandle[])"/>.</summary>
    public SafeFileHandle[]? TakeDescriptors() => HasDescriptorsWithin(_messageSize) ? _descriptors!.Dequeue().Descriptors : null;

    /// <summary>Drops the first message, whose descriptors have been taken.</summary>
    public void Skip() => Skip(_messageSize);

    /// <summary>Drops bytes of the handshake, or a message.</summary>
    public void Skip(int count)
    {
        if (HasDescriptorsWithin(count))
        {
            throw new ProtocolViolation("sent file descriptors where none belong");
        }

        _messageSize = 0;
        _start += count;
        if (_start == _end)
        {
            _start = _end = 0;
        }
    }

    /// <summary>Moves part of the first message into the bytes of <paramref name="parcel"/>, and drops the message.</summary>
    /// <returns>Where in those bytes the part starts.</returns>
    public int MoveTo(ParcelBuffer parcel, int offset, int length)
    {
        int start = _start + offset;

        // The message before may have had any size, and a reader's data must be aligned.
        if (length > CopyLimit && _start + _messageSize == _end && start % sizeof(int) == 0)
        {
            _usualSize = Math.Clamp(_end + ReleaseMessage.Size, SmallestBuffer, LargestUnearnedBuffer);
            Skip();
            (parcel.Bytes, _bytes) = (_bytes, parcel.Bytes);
            return start;
        }

        if (parcel.Bytes.Length < length)
        {
            Recycle(parcel.Bytes);
            parcel.Bytes = ArrayPool<byte>.Shared.Rent(Math.Max(length, 256));
        }

        Span<byte> part = _bytes.AsSpan(start, length);
        part.CopyTo(parcel.Bytes);
        if (parcel.IsSensitive)
        {
            part.Clear();
        }

        Skip();
        return 0;
    }

    /// <summary>Lets an idle connection hold no buffer.</summary>
    public void Shrink()
    {
        if (_end == 0)
        {
            Recycle(_bytes);
            _bytes = [];
        }
    }

    public void Close()
    {
        _bytes.AsSpan(0, _end).Clear();
        _start = _end = _messageSize = 0;
        Shrink();
        while (_descriptors is { Count: > 0 })
        {
            Array.ForEach(_descriptors.Dequeue().Descriptors, static descriptor => descriptor.Dispose());
        }
    }

    private static void Recycle(byte[] bytes)
    {
        if (bytes.Length != 0)
        {
            ArrayPool<byte>.Shared.Return(bytes);
        }
    }

    private bool HasDescriptorsWithin(int count) =>
        _descriptors is { Count: > 0 } && _descriptors.Peek().Position <= _totalReceived - (_end - _start) + count;

    private void MakeRoom()
    {
        byte[] old = _bytes;
        int unread = _end - _start;
        int size = Math.Max(_usualSize, Math.Min(_messageSize, Math.Max(LargestUnearnedBuffer, unread * 2)));
        if (size > old.Length)
        {
            _bytes = ArrayPool<byte>.Shared.Rent(size);
        }

        // Whether these bytes are sensitive is not known yet, so no copy is left behind.
        old.AsSpan(_start, unread).CopyTo(_bytes);
        old.AsSpan((old == _bytes ? unread : 0).._end).Clear();
        (_start, _end) = (0, unread);
        if (old != _bytes)
        {
            Recycle(old);
        }
    }

    private ProtocolViolation Refuse(CommandHeader header) => new(
        header.Command > Command.Release ? $"sent the unknown command {(uint)header.Command}"
        : header.BodySize > maxBodySize ? $"sent a message of {header.BodySize} bytes, and the limit is {maxBodySize} (MaxMessageSize)"
        : $"sent a {header.Command} command with an impossible size of {header.BodySize} bytes");
}
