using System.Runtime.InteropServices;

namespace Binder;

/// <summary>An embedded process's receive area and its allocator, and the only place where the embedded driver touches raw memory.</summary>
/// <remarks>Sound because buffers lie within the block, which lives until the process closes, and because an address from the library is pinned for the ioctl.</remarks>
internal sealed unsafe class EmbeddedArea(int size)
{
    private readonly byte* _memory = (byte*)NativeMemory.AllocZeroed((nuint)size);
    private readonly LinkedList<EmbeddedBuffer> _inOrder = new();
    private readonly Dictionary<ulong, EmbeddedBuffer> _byAddress = [];
    private readonly Stack<EmbeddedBuffer> _spare = new();
    private LinkedListNode<EmbeddedBuffer>? _newest;
    private int _oneWayRoom = size / 2;

    public nint Address => (nint)_memory;

    public IReadOnlyCollection<EmbeddedBuffer> Buffers => _inOrder;

    public static Span<byte> At(ulong address, ulong length) => new((void*)address, checked((int)length));

    public EmbeddedBuffer? Find(ulong address) => _byAddress.GetValueOrDefault(address);

    /// <summary>Null when there is no room. One-way calls may use half of the area.</summary>
    public EmbeddedBuffer? Allocate(ulong dataSize, ulong offsetsSize, bool oneWay)
    {
        ulong needed = Math.Max(8, ((dataSize + 7) & ~7ul) + offsetsSize);
        if (needed > (ulong)(oneWay ? _oneWayRoom : size))
        {
            return null;
        }

        // Trying after the newest buffer first keeps a long queue from being searched each time.
        LinkedListNode<EmbeddedBuffer>? previous = _newest?.List is not null && GapAfter(_newest) >= needed ? _newest : null;
        while (GapAfter(previous) < needed)
        {
            previous = previous is null ? _inOrder.First : previous.Next;
            if (previous is null)
            {
                return null;
            }
        }

        EmbeddedBuffer buffer = _spare.TryPop(out EmbeddedBuffer? spare) ? spare : new EmbeddedBuffer();
        (buffer.Address, buffer.Size, buffer.IsOneWay) = (EndOf(previous), (int)needed, oneWay);
        (buffer.DataSize, buffer.ObjectCount, buffer.IsDelivered, buffer.Target) = (dataSize, 0, false, null);
        if (previous is null)
        {
            _inOrder.AddFirst(buffer.Node);
        }
        else
        {
            _inOrder.AddAfter(previous, buffer.Node);
        }

        _byAddress.Add(buffer.Address, buffer);
        _oneWayRoom -= oneWay ? buffer.Size : 0;
        _newest = buffer.Node;
        return buffer;
    }

    public void Free(EmbeddedBuffer buffer)
    {
        if (buffer.ClearOnFree)
        {
            At(buffer.Address, (ulong)buffer.Size).Clear();
        }

        _inOrder.Remove(buffer.Node);
        _byAddress.Remove(buffer.Address);
        _oneWayRoom += buffer.IsOneWay ? buffer.Size : 0;
        buffer.Target = null;
        _spare.Push(buffer);
    }

    public void Unmap() => NativeMemory.Free(_memory);

    private ulong EndOf(LinkedListNode<EmbeddedBuffer>? node) => node is null ? (ulong)_memory : node.Value.Address + (ulong)node.Value.Size;

    private ulong GapAfter(LinkedListNode<EmbeddedBuffer>? node) =>
        ((node is null ? _inOrder.First : node.Next)?.Value.Address ?? (ulong)(_memory + size)) - EndOf(node);
}

internal sealed class EmbeddedBuffer
{
    public EmbeddedBuffer() => Node = new LinkedListNode<EmbeddedBuffer>(this);

    public LinkedListNode<EmbeddedBuffer> Node { get; }

    public ulong Address { get; set; }

    public int Size { get; set; }

    public ulong DataSize { get; set; }

    /// <summary>How many objects have been translated, and so hold a count or a descriptor.</summary>
    public int ObjectCount { get; set; }

    public bool IsOneWay { get; set; }

    public bool IsDelivered { get; set; }

    public bool ClearOnFree { get; set; }

    public EmbeddedNode? Target { get; set; }

    public ulong OffsetsAddress => Address + ((DataSize + 7) & ~7ul);

    public ulong OffsetOf(int index) => MemoryMarshal.Read<ulong>(EmbeddedArea.At(OffsetsAddress + (8ul * (ulong)index), 8));

    public ref FlatObject ObjectAt(int index) => ref MemoryMarshal.AsRef<FlatObject>(EmbeddedArea.At(Address + OffsetOf(index), ObjectLayout.KernelSize));
}
