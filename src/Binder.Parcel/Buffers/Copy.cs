using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Binder;

/// <summary>The pointer arithmetic is sound because the test before it shows that both spans hold 16 bytes at either offset.</summary>
internal static class Copy
{
    /// <summary>As <c>CopyTo</c>. A name or a short message takes two overlapping moves here, which is less than the call would cost.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Short(ReadOnlySpan<byte> from, Span<byte> to)
    {
        if ((uint)(from.Length - 16) <= 16 && to.Length >= from.Length)
        {
            nuint last = (uint)from.Length - 16;
            ref byte source = ref MemoryMarshal.GetReference(from);
            ref byte target = ref MemoryMarshal.GetReference(to);
            (Vector128<byte> head, Vector128<byte> tail) = (Vector128.LoadUnsafe(ref source), Vector128.LoadUnsafe(ref source, last));
            head.StoreUnsafe(ref target);
            tail.StoreUnsafe(ref target, last);
        }
        else
        {
            from.CopyTo(to);
        }
    }
}
