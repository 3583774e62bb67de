using System.Buffers;

namespace Binder.Rpc;

internal enum Sent
{
    /// <summary>The message is in the socket or in the backlog.</summary>
    Accepted,

    /// <summary>None of it went, for lack of memory or descriptors. The connection is still good.</summary>
    Refused,
    Broken,
}

/// <summary>Writes whole messages to a connection, from any thread, and never waits. What the socket has no room for is kept.</summary>
/// <remarks>Its lock is also what keeps a writer from using the socket's number after it is closed.</remarks>
internal sealed class Outbox(SocketCalls calls, int socket)
{
    private const int CongestionBytes = 8 << 10;

    private readonly Lock _lock = new();
    private Queue<KeptMessage>? _backlog;
    private int _sentOfFirst;
    private volatile int _weight;
    private bool _isBroken;

    public bool HasBacklog => _weight != 0;

    public bool IsBroken => Volatile.Read(ref _isBroken);

    /// <summary>Whether the peer has to read before it is given more answers.</summary>
    public bool IsCongested => _weight >= CongestionBytes;

    public Sent Send(ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors = default)
    {
        lock (_lock)
        {
            int sent = _weight == 0 ? Write(head, body, descriptors) : 0;
            return sent == head.Length + body.Length ? Sent.Accepted : KeepRest(head, body, descriptors, sent);
        }
    }

    /// <summary>Sends only if the socket has room now.</summary>
    public bool TrySend(ReadOnlySpan<byte> messages)
    {
        lock (_lock)
        {
            int sent = Flush() && _weight == 0 ? Write(messages, default, default) : 0;
            return sent == messages.Length || (sent > 0 && KeepRest(messages, default, default, sent) == Sent.Accepted);
        }
    }

    /// <summary>Takes a message over, for the next <see cref="Flush"/>.</summary>
    public void Keep(KeptMessage message)
    {
        lock (_lock)
        {
            (_backlog ??= new()).Enqueue(message);
            _weight += WeightOf(message);
        }
    }

    /// <summary>Sends as much of the backlog as fits. False if the connection has failed, which drops the backlog.</summary>
    public bool Flush()
    {
        if (_weight == 0)
        {
            return true;
        }

        lock (_lock)
        {
            while (_backlog!.TryPeek(out KeptMessage first))
            {
                int sent = Write(first.Bytes[_sentOfFirst..], default, _sentOfFirst == 0 ? first.Descriptors : default);
                if (sent < 0)
                {
                    Close();
                    return false;
                }

                _sentOfFirst += sent;
                if (_sentOfFirst < first.Bytes.Length)
                {
                    break;
                }

                _sentOfFirst = 0;
                _weight -= WeightOf(first);
                _backlog.Dequeue().Free();
            }

            return true;
        }
    }

    /// <summary>After this the socket is never written again.</summary>
    public void Close()
    {
        lock (_lock)
        {
            (_isBroken, _weight, _sentOfFirst) = (true, 0, 0);
            while (_backlog is { Count: > 0 })
            {
                _backlog.Dequeue().Free();
            }
        }
    }

    private static int WeightOf(KeptMessage message) => message.Bytes.Length + (message.Descriptors.IsEmpty ? 0 : CongestionBytes);

    /// <summary>The bytes that went, which may be none, or a negative error.</summary>
    private int Write(ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors)
    {
        int sent;
        do
        {
            sent = _isBroken ? -PosixError.ConnectionReset : calls.Send(socket, head, body, descriptors);
        }
        while (sent == -PosixError.Interrupted);
        return sent == -PosixError.TryAgain ? 0 : sent;
    }

    private Sent KeepRest(ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors, int sent)
    {
        if (sent < 0)
        {
            return -sent is PosixError.NoMemory or PosixError.NoBuffers or PosixError.TooManyReferences or PosixError.BadDescriptor ? Sent.Refused : Sent.Broken;
        }

        int ofHead = Math.Min(sent, head.Length);
        if (KeptMessage.Copy(head[ofHead..], body[(sent - ofHead)..], sent == 0 ? descriptors : default) is not { } rest)
        {
            return Sent.Refused;
        }

        Keep(rest);
        return Sent.Accepted;
    }
}

/// <summary>A copy of a message that cannot be sent yet, with descriptors of its own.</summary>
internal readonly struct KeptMessage(byte[] bytes, int length, int[] descriptors)
{
    public ReadOnlySpan<byte> Bytes => bytes.AsSpan(0, length);

    public ReadOnlySpan<int> Descriptors => descriptors;

    /// <summary>Null if the process has no descriptors left for the copies.</summary>
    public static KeptMessage? Copy(ReadOnlySpan<byte> head, ReadOnlySpan<byte> body, ReadOnlySpan<int> descriptors)
    {
        int[] copies = descriptors.ToArray();
        for (int i = 0; i < copies.Length; i++)
        {
            copies[i] = FileDescriptors.Duplicate(copies[i]);
            if (copies[i] < 0)
            {
                Array.ForEach(copies[..i], Posix.Close);
                return null;
            }
        }

        byte[] bytes = ArrayPool<byte>.Shared.Rent(head.Length + body.Length);
        head.CopyTo(bytes);
        body.CopyTo(bytes.AsSpan(head.Length));
        return new KeptMessage(bytes, head.Length + body.Length, copies);
    }

    public void Free()
    {
        bytes.AsSpan(0, length).Clear(); // The Parcel may be sensitive.
        ArrayPool<byte>.Shared.Return(bytes);
        Array.ForEach(descriptors, Posix.Close);
    }
}
