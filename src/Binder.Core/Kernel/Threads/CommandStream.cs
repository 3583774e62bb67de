using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>One thread's commands for the driver that are not yet written, and its answers that are not yet handled.</summary>
/// <remarks>
/// The unsafe code is sound because every address that the driver gets is pinned for the length of the ioctl, and because a transaction,
/// which holds addresses, is written into the buffer only inside that pin and never left there after it.
/// </remarks>
internal sealed class CommandStream(DeviceConnection connection)
{
    private const int TransactionSize = 68;

    private readonly byte[] _input = new byte[256];
    private byte[] _output = new byte[256];
    private int _outputLength;
    private int _inputStart;
    private int _inputEnd;

    public enum Read
    {
        No,
        Wait,

        /// <summary>After a poll said so. If the work then turns out to need no command, a plain read would go back to waiting.</summary>
        Ready,
    }

    public bool HasInput => _inputStart < _inputEnd;

    public void Queue(Command command) => MemoryMarshal.Write(Extend(4), in command);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Queue<T>(Command command, in T payload)
        where T : unmanaged => new CommandWriter(Extend(4 + Unsafe.SizeOf<T>())).Add(command, in payload);

    /// <summary>The next answer. Its payload is valid until the next read; one that is cut short is dropped.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Return Next(out ReadOnlySpan<byte> payload)
    {
        ReadOnlySpan<byte> rest = _input.AsSpan(_inputStart.._inputEnd);
        uint code = rest.Length < 4 ? 0 : MemoryMarshal.Read<uint>(rest);
        int size = 4 + Protocol.PayloadSize(code);
        if (size > rest.Length)
        {
            _inputStart = _inputEnd;
            payload = default;
            return Return.Noop;
        }

        _inputStart += size;
        payload = rest[4..size];
        return (Return)code;
    }

    /// <summary>Writes what is queued, with no read. Returns 0 or an errno.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Flush()
    {
        int error = 0;
        for (int before = -1; error == 0 && _outputLength != 0 && _outputLength != before;)
        {
            before = _outputLength;
            error = Exchange(Read.No);
        }

        return error;
    }

    /// <summary>Writes what is queued and then a call or a reply, in one ioctl if the driver takes it all. Returns 0 or an errno.</summary>
    public unsafe int Send(Command command, TransactionData header, ReadOnlySpan<byte> data, ReadOnlySpan<ulong> offsets, Read read)
    {
        fixed (byte* dataStart = data)
        fixed (ulong* offsetsStart = offsets)
        {
            (header.Buffer, header.DataSize) = ((ulong)dataStart, (ulong)data.Length);
            (header.Offsets, header.OffsetsSize) = ((ulong)offsetsStart, (ulong)offsets.Length * 8);
            Queue(command, in header);
            int error = Exchange(read);
            if (error == 0 && _outputLength != 0)
            {
                error = Flush();
            }

            if (_outputLength >= TransactionSize)
            {
                _outputLength -= TransactionSize;
                return Errno.Protocol;
            }

            return error;
        }
    }

    /// <summary>One <c>BINDER_WRITE_READ</c>. It reads only when the last answers are handled. After an errno, what was queued is lost.</summary>
    public unsafe int Exchange(Read read)
    {
        bool reads = read != Read.No && !HasInput;
        fixed (byte* output = _output, input = _input)
        {
            var block = new WriteReadBlock
            {
                WriteBuffer = (ulong)output,
                WriteSize = (ulong)_outputLength,
                ReadBuffer = (ulong)input,
                ReadSize = reads ? (ulong)_input.Length : 0,
            };
            if (reads && read == Read.Ready)
            {
                // The driver waits again only if the buffer holds exactly its one opening word.
                ((Return*)input)[0] = ((Return*)input)[1] = Return.Noop;
                block.ReadConsumed = 8;
            }

            int error = connection.WriteRead(ref block);
            int written = error == 0 ? (int)Math.Min(block.WriteConsumed, block.WriteSize) : _outputLength;
            _outputLength -= written;
            if (_outputLength != 0)
            {
                Array.Copy(_output, written, _output, 0, _outputLength);
            }

            if (reads)
            {
                (_inputStart, _inputEnd) = (0, error == 0 ? (int)Math.Min(block.ReadConsumed, block.ReadSize) : 0);
            }

            return error;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> Extend(int size)
    {
        if (_outputLength + size > _output.Length)
        {
            Array.Resize(ref _output, _output.Length * 2);
        }

        _outputLength += size;
        return _output.AsSpan(_outputLength - size, size);
    }
}
