using System.Runtime.InteropServices;
using Binder.Fuzz.Rig;
using Binder.Fuzzing;

namespace Binder.Fuzz.Targets;

/// <summary>A driver that answers from a fuzzer's input, and keeps the books of what the process does with its buffers and handles.</summary>
/// <remarks>
/// It breaks the kernel's rules of order and layout freely. As the kernel does, it chooses descriptor numbers itself, since the process
/// closes them, and keeps handle numbers small. The pointers are sound as the process pins what it passes for the length of the call.
/// </remarks>
internal sealed unsafe class ScriptedDriver(FuzzInput input) : BinderDriver
{
    private const int LargestCommand = 76;
    private const int SlotSize = 1024;
    private const int PastCancellationGrace = 11;

    private static readonly Return[] s_commands = Enum.GetValues<Return>();
    private static readonly uint[] s_otherTypes = [0x77622A85, 0x77682A85, 0x66646185, 0x70742A85];

    private readonly GuardedPages _area = GuardedPages.Rent();
    private readonly List<ulong> _buffers = [];
    private readonly List<ulong> _keys = [0];
    private readonly HashSet<(Command Kind, uint Handle)> _counts = [];

    /// <summary>Cancels the call that waits. With a time-out, where it ended would depend on the machine's load.</summary>
    public Action? GiveUp { get; set; }

    public override int WriteRead(ref WriteReadBlock block)
    {
        TakeCommands(new ReadOnlySpan<byte>((void*)block.WriteBuffer, (int)block.WriteSize)[(int)block.WriteConsumed..]);
        block.WriteConsumed = block.WriteSize;
        if (block.ReadSize != 0)
        {
            block.ReadConsumed += (ulong)Answer(new Span<byte>((void*)block.ReadBuffer, (int)block.ReadSize)[(int)block.ReadConsumed..]);
        }

        return 0;
    }

    public override int Control(Ioctl request, Span<byte> argument)
    {
        if (request == Ioctl.Version)
        {
            MemoryMarshal.Write(argument, Protocol.Version);
        }
        else if (request == Ioctl.GetExtendedError)
        {
            MemoryMarshal.Write(argument, new ExtendedError(0, Return.FailedReply, -input.TakeByte()));
        }

        return 0;
    }

    public override int Map(int size, out nint address)
    {
        address = _area.Address;
        return 0;
    }

    public override bool Poll(int timeoutMilliseconds, CancellationToken cancellation)
    {
        bool isReady = input.TakeByte() != byte.MaxValue;
        if (!isReady && cancellation.CanBeCanceled)
        {
            GiveUp?.Invoke();
            Thread.Sleep(PastCancellationGrace);
        }

        return isReady;
    }

    public override void Interrupt()
    {
    }

    public override int OpenEventDescriptor() => throw new NotSupportedException();

    public override void SignalEventDescriptor(bool readable)
    {
    }

    public override void Close() => _area.Return();

    public void CheckBooks()
    {
        Finding.Unless(_buffers.Count == 0, "A buffer was never freed.");
        Finding.Unless(_counts.Count == 0, "A handle was never released.");
    }

    private static T Read<T>(ReadOnlySpan<byte> bytes)
        where T : unmanaged => MemoryMarshal.Read<T>(bytes);

    private void TakeCommands(ReadOnlySpan<byte> commands)
    {
        while (!commands.IsEmpty)
        {
            Command command = Read<Command>(commands);
            ReadOnlySpan<byte> payload = commands.Slice(4, Protocol.PayloadSize((uint)command));
            commands = commands[(4 + payload.Length)..];
            bool isSound = command switch
            {
                Command.FreeBuffer => _buffers.Remove(Read<ulong>(payload)),
                Command.IncRefs or Command.Acquire => _counts.Add((command, Read<uint>(payload))),
                Command.Release => _counts.Remove((Command.Acquire, Read<uint>(payload))),
                Command.DecRefs => _counts.Remove((Command.IncRefs, Read<uint>(payload))),
                Command.Transaction or Command.Reply => TakeObjects(Read<TransactionData>(payload)),
                _ => Enum.IsDefined(command),
            };
            if (!isSound)
            {
                throw new Finding($"The process wrote a {command} that a driver would refuse.");
            }
        }
    }

    private bool TakeObjects(TransactionData sent)
    {
        var data = new ReadOnlySpan<byte>((void*)sent.Buffer, (int)sent.DataSize);
        foreach (ulong offset in new ReadOnlySpan<ulong>((void*)sent.Offsets, (int)sent.OffsetsSize / sizeof(ulong)))
        {
            FlatObject flat = Read<FlatObject>(data[(int)offset..]);
            if (flat.Type == ObjectLayout.KernelLocal)
            {
                _keys.Add(flat.Value);
            }
            else if (flat.Type != ObjectLayout.KernelDescriptor && !_counts.Contains((Command.Acquire, (uint)flat.Value)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Commands up to one with the top bit clear. When the input has ended, whoever waits is told of a death.</summary>
    private int Answer(Span<byte> room)
    {
        var writer = new CommandWriter(room);
        byte choice;
        do
        {
            Return command = input.IsEmpty ? Return.DeadReply : Return.Noop;
            choice = input.TakeByte();
            if (command == Return.Noop && choice % 32 >= s_commands.Length)
            {
                // Unknown to the process, and perhaps cut short. It ends the read, or its payload would swallow a buffer.
                writer.Put(input.TakeWord() & ~0x200u);
                return writer.Length + (choice % 4);
            }

            Add(ref writer, command == Return.Noop ? s_commands[choice % 32] : command);
        }
        while (choice >= 0x80 && writer.Length + LargestCommand <= room.Length);
        return writer.Length;
    }

    private void Add(ref CommandWriter writer, Return command)
    {
        // That one has nothing to decode, and a second thread would make runs differ.
        writer.Put(command == Return.SpawnLooper ? Return.Noop : command);
        int end = writer.Length + Protocol.PayloadSize((uint)command);
        if (command is Return.Transaction or Return.TransactionWithSecurityContext or Return.Reply)
        {
            writer.Put(MakeTransaction());
        }
        else if (command is Return.IncRefs or Return.Acquire or Return.Release or Return.DecRefs)
        {
            writer.Put(TakeKey());
        }

        for (bool isFirst = true; writer.Length < end; isFirst = false)
        {
            writer.Put<int>(isFirst || command == Return.FrozenBinder ? input.TakeByte() % 8 : 0);
        }
    }

    private ulong TakeKey() => input.TakeByte() is < 0xF0 and var choice ? _keys[choice % _keys.Count] : ulong.MaxValue;

    private TransactionData MakeTransaction()
    {
        (byte code, byte flags, ulong target) = (input.TakeByte(), input.TakeByte(), TakeKey());
        Span<byte> staging = stackalloc byte[SlotSize / 2];
        var data = new CommandWriter(staging);
        List<ulong> offsets = [];
        while (data.Length + ObjectLayout.KernelSize + 4 <= staging.Length && !input.IsEmpty && input.TakeByte() is < 0xF0 and var step)
        {
            if (step < 0xA0)
            {
                data.Put(step < 0x80 ? step : input.TakeWord());
                continue;
            }

            offsets.Add((ulong)data.Length);
            AddObject(ref data, step);
        }

        // An offset that is out of order, misaligned or outside. It comes last, as the process stops there and the kernel never sends one.
        if ((flags & 0x40) != 0)
        {
            long wild = (int)input.TakeWord();
            bool fits = wild % 4 == 0 && wild >= 0 && wild + ObjectLayout.KernelSize <= data.Length;
            offsets.Add((ulong)(fits ? wild + 1 : wild));
        }

        // The first free slot is the last of the area, whose data ends at the guard page.
        ulong end = (ulong)_area.Address + GuardedPages.Size;
        while (_buffers.Exists(buffer => buffer < end && buffer >= end - SlotSize))
        {
            end -= SlotSize;
        }

        Finding.Unless(end > (ulong)_area.Address, "The receive area is full of buffers that were not freed.");
        ulong start = (end - (ulong)Math.Max(data.Length, 1)) & ~3ul;
        data.Written.CopyTo(new Span<byte>((void*)start, data.Length));
        offsets.CopyTo(new Span<ulong>((void*)(end - SlotSize), offsets.Count));
        _buffers.Add(start);
        bool isOutside = flags >= 0x80 && offsets.Count == 0;
        return new TransactionData
        {
            Target = target,
            Code = code < 0xF0 ? code : input.TakeWord(),
            Flags = (TransactionFlags)(flags & 0x3F),
            SenderPid = flags & 2,
            Buffer = start,
            DataSize = isOutside && (flags & 4) == 0 ? ulong.MaxValue - code : (ulong)data.Length,
            Offsets = isOutside ? end + GuardedPages.Size : end - SlotSize,
            OffsetsSize = isOutside ? sizeof(ulong) : (ulong)offsets.Count * sizeof(ulong),
        };
    }

    private void AddObject(ref CommandWriter data, byte step)
    {
        (uint type, ulong value) = step switch
        {
            < 0xC0 => (ObjectLayout.KernelHandle, step % 8u),
            < 0xD0 => (ObjectLayout.KernelLocal, TakeKey()),
            < 0xE0 => (ObjectLayout.KernelDescriptor, (ulong)Libc.Open("/dev/null", Libc.ReadWrite | Libc.CloseOnExec)),
            _ => (s_otherTypes[step % 4], step),
        };
        data.Put(new FlatObject { Type = type, Value = value });
        if (type != ObjectLayout.KernelDescriptor)
        {
            data.Put((int)Stability.System);
        }
    }
}
