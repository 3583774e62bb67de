using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Binder;

/// <summary>How arrays of primitives lie on the wire: as in memory, except that a boolean or a char takes a whole word.</summary>
internal static class ArrayElements
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsWidened<T>() => typeof(T) == typeof(bool) || typeof(T) == typeof(char);

    /// <summary>Folds to a constant. Other structs are refused, since their padding would leak and their layout is no contract.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int WireSize<T>()
        where T : unmanaged
    {
        if (IsWidened<T>())
        {
            return 4;
        }

        if (!(typeof(T).IsPrimitive || typeof(T).IsEnum) || Unsafe.SizeOf<T>() == 2)
        {
            ThrowUnsupported(typeof(T));
        }

        return Unsafe.SizeOf<T>();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Encode<T>(ReadOnlySpan<T> values, Span<byte> wire)
        where T : unmanaged
    {
        if (typeof(T) == typeof(bool))
        {
            WidenBooleans(MemoryMarshal.AsBytes(values), MemoryMarshal.Cast<byte, uint>(wire));
        }
        else if (typeof(T) == typeof(char))
        {
            WidenChars(MemoryMarshal.Cast<T, ushort>(values), MemoryMarshal.Cast<byte, uint>(wire));
        }
        else
        {
            MemoryMarshal.AsBytes(values).CopyTo(wire);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Decode<T>(ReadOnlySpan<byte> wire, Span<T> values)
        where T : unmanaged
    {
        if (typeof(T) == typeof(bool))
        {
            NarrowBooleans(MemoryMarshal.Cast<byte, uint>(wire), MemoryMarshal.AsBytes(values));
        }
        else if (typeof(T) == typeof(char))
        {
            NarrowChars(MemoryMarshal.Cast<byte, uint>(wire), MemoryMarshal.Cast<T, ushort>(values));
        }
        else
        {
            wire.CopyTo(MemoryMarshal.AsBytes(values));
        }
    }

    private static void WidenBooleans(ReadOnlySpan<byte> from, Span<uint> to)
    {
        for (; Vector128.IsHardwareAccelerated && from.Length >= 16; from = from[16..], to = to[16..])
        {
            (Vector128<ushort> low, Vector128<ushort> high) = Vector128.Widen(Vector128.Min(Vector128.Create(from), Vector128<byte>.One));
            StoreWidened(low, to);
            StoreWidened(high, to[8..]);
        }

        for (int i = 0; i < from.Length; i++)
        {
            to[i] = from[i] == 0 ? 0u : 1u;
        }
    }

    private static void WidenChars(ReadOnlySpan<ushort> from, Span<uint> to)
    {
        for (; Vector128.IsHardwareAccelerated && from.Length >= 8; from = from[8..], to = to[8..])
        {
            StoreWidened(Vector128.Create(from), to);
        }

        for (int i = 0; i < from.Length; i++)
        {
            to[i] = from[i];
        }
    }

    private static void NarrowBooleans(ReadOnlySpan<uint> from, Span<byte> to)
    {
        for (; Vector128.IsHardwareAccelerated && from.Length >= 16; from = from[16..], to = to[16..])
        {
            Vector128<ushort> low = Vector128.Narrow(ZeroOrOne(from), ZeroOrOne(from[4..]));
            Vector128<ushort> high = Vector128.Narrow(ZeroOrOne(from[8..]), ZeroOrOne(from[12..]));
            Vector128.Narrow(low, high).CopyTo(to);
        }

        for (int i = 0; i < from.Length; i++)
        {
            to[i] = from[i] == 0 ? (byte)0 : (byte)1;
        }

        static Vector128<uint> ZeroOrOne(ReadOnlySpan<uint> words) => Vector128.Min(Vector128.Create(words), Vector128<uint>.One);
    }

    private static void NarrowChars(ReadOnlySpan<uint> from, Span<ushort> to)
    {
        for (; Vector128.IsHardwareAccelerated && from.Length >= 8; from = from[8..], to = to[8..])
        {
            Vector128.Narrow(Vector128.Create(from), Vector128.Create(from[4..])).CopyTo(to);
        }

        for (int i = 0; i < from.Length; i++)
        {
            to[i] = (ushort)from[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreWidened(Vector128<ushort> values, Span<uint> to)
    {
        Vector128.WidenLower(values).CopyTo(to);
        Vector128.WidenUpper(values).CopyTo(to[4..]);
    }

    private static void ThrowUnsupported(Type type) =>
        throw new NotSupportedException($"A Parcel has no array of {type.Name}. Use bool, byte, char, int, long, float, double or an enum of one.");
}
