using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>Packs commands into a span, as the driver takes them: a code and its payload, with no padding.</summary>
internal ref struct CommandWriter(Span<byte> buffer)
{
    private readonly Span<byte> _buffer = buffer;

    public int Length { get; private set; }

    public readonly ReadOnlySpan<byte> Written => _buffer[..Length];

    public void Add(Command command) => Put(command);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add<T>(Command command, in T payload)
        where T : unmanaged
    {
        Put(command);
        Put(in payload);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Put<T>(in T value)
        where T : unmanaged
    {
        MemoryMarshal.Write(_buffer[Length..], in value);
        Length += Unsafe.SizeOf<T>();
    }
}
