using System.Buffers;
using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>The mapping that the driver copies incoming calls and replies into, as a window of memory.</summary>
/// <remarks>
/// Sound because only read-only slices of delivered buffers leave this type (the pages are read-only, and one with no buffer is
/// SIGBUS), and because <see cref="DeviceConnection"/> unmaps only after the last of them is freed.
/// </remarks>
internal sealed unsafe class ReceiveArea : MemoryManager<byte>
{
    private readonly nint _address;
    private readonly int _size;
    private readonly Memory<byte> _window;

    public ReceiveArea(nint address, int size)
    {
        (_address, _size) = (address, size);
        _window = CreateMemory(size);
    }

    /// <summary>False if the range is not within the mapping.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TrySlice(ulong address, ulong length, out ReadOnlySpan<byte> bytes)
    {
        ulong offset = address - (ulong)_address;
        bool isInside = offset <= (ulong)_size && length <= (ulong)_size - offset;
        bytes = isInside ? _window.Span.Slice((int)offset, (int)length) : default;
        return isInside || length == 0;
    }

    public override Span<byte> GetSpan() => new((void*)_address, _size);

    public override MemoryHandle Pin(int elementIndex = 0) => new((byte*)_address + elementIndex);

    public override void Unpin()
    {
    }

    protected override void Dispose(bool disposing)
    {
    }
}
