using System.Buffers.Binary;

namespace Binder.Fuzzing;

/// <summary>A fuzzer's bytes, taken from the front. Every input means something, so past its end it gives zeros.</summary>
internal sealed class FuzzInput(byte[] bytes)
{
    private static readonly ParcelFormat[] s_formats =
        [ParcelFormat.Default, ParcelFormat.Rpc, .. AndroidRelease.All.Select(release => ParcelFormat.ForKernel(release.Version))];

    private int _position;

    public bool IsEmpty => _position == bytes.Length;

    public byte TakeByte() => IsEmpty ? default : bytes[_position++];

    public uint TakeWord()
    {
        Span<byte> word = stackalloc byte[sizeof(uint)];
        Take(word.Length).CopyTo(word);
        return BinaryPrimitives.ReadUInt32LittleEndian(word);
    }

    /// <summary>Fewer, if the input ends first.</summary>
    public ReadOnlySpan<byte> Take(int count)
    {
        ReadOnlySpan<byte> taken = bytes.AsSpan(_position, Math.Min(count, bytes.Length - _position));
        _position += taken.Length;
        return taken;
    }

    /// <summary>Unused numbers are the default, so that a new Android release leaves kept inputs their meaning.</summary>
    public ParcelFormat TakeFormat() => s_formats.ElementAtOrDefault(TakeByte() & 0x0F) ?? ParcelFormat.Default;
}
