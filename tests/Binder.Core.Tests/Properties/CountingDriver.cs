using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace Binder.Tests;

/// <summary>The model of what a driver holds for each handle. It takes only counts and death links, and notes any that are out of order.</summary>
internal sealed class CountingDriver : BinderDriver
{
    private readonly ConcurrentDictionary<uint, Held> _handles = [];

    public enum Held
    {
        Nothing,
        Weak,
        Strong,
        Watched,
    }

    public ConcurrentQueue<string> Violations { get; } = new();

    public Held this[uint handle] => _handles.GetValueOrDefault(handle);

    public override int WriteRead(ref WriteReadBlock block)
    {
        while (block.WriteConsumed < block.WriteSize)
        {
            // Gives another thread the chance to get between the table's change and the driver's.
            Thread.Yield();
            Span<uint> words = MemoryMarshal.Cast<byte, uint>(EmbeddedArea.At(block.WriteBuffer + block.WriteConsumed, 8));
            (var command, uint handle) = ((Command)words[0], words[1]);
            (Held from, Held to) = command switch
            {
                Command.IncRefs => (Held.Nothing, Held.Weak),
                Command.Acquire => (Held.Weak, Held.Strong),
                Command.RequestDeathNotification => (Held.Strong, Held.Watched),
                Command.ClearDeathNotification => (Held.Watched, Held.Strong),
                Command.Release => (Held.Strong, Held.Weak),
                Command.DecRefs => (Held.Weak, Held.Nothing),
                _ => throw new NotSupportedException($"{command}"),
            };
            _handles.TryAdd(handle, Held.Nothing);
            if (!_handles.TryUpdate(handle, to, from))
            {
                Violations.Enqueue($"{command} on handle {handle}, which is {this[handle]}");
            }

            block.WriteConsumed += 4 + (ulong)Protocol.PayloadSize((uint)command);
        }

        return 0;
    }

    public override int Control(Ioctl request, Span<byte> argument)
    {
        MemoryMarshal.Write(argument, Protocol.Version);
        return 0;
    }

    public override int Map(int size, out nint address) => (int)(address = 0);

    public override bool Poll(int timeoutMilliseconds, CancellationToken cancellation) => throw new NotSupportedException();

    public override int OpenEventDescriptor() => throw new NotSupportedException();

    public override void Interrupt()
    {
    }

    public override void SignalEventDescriptor(bool readable)
    {
    }

    public override void Close()
    {
    }
}
