using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace Binder.Fuzzing;

/// <summary>Memory between two pages that cannot be touched, so that reading one byte outside it ends the process.</summary>
/// <remarks>The spans are sound because the pages are never unmapped: they are pooled, and there are as many as were ever in use at once.</remarks>
internal sealed unsafe partial class GuardedPages
{
    /// <summary>A driver's usual receive area. Pages that are never written cost nothing.</summary>
    public const int Size = 1 << 20;

    private const int NoAccess = 0;
    private const int ReadWrite = 3;
    private const int PrivateAnonymous = 0x22;

    private static readonly ConcurrentBag<GuardedPages> s_pool = [];

    private GuardedPages()
    {
        if (!OperatingSystem.IsLinux() && !OperatingSystem.IsAndroid())
        {
            Address = (nint)NativeMemory.AllocZeroed(Size);
            return;
        }

        int page = Environment.SystemPageSize;
        nint mapping = Map(0, (nuint)(Size + (2 * page)), NoAccess, PrivateAnonymous, -1, 0);
        Address = mapping + page;
        if (mapping == -1 || Protect(Address, Size, ReadWrite) != 0)
        {
            throw new BinderException(BinderStatus.NoMemory, $"Cannot map guarded memory: {Marshal.GetLastPInvokeErrorMessage()}.");
        }
    }

    public nint Address { get; }

    public Span<byte> Span => new((void*)Address, Size);

    public static GuardedPages Rent() => s_pool.TryTake(out GuardedPages? pages) ? pages : new GuardedPages();

    public void Return() => s_pool.Add(this);

    /// <summary>Copies at most <see cref="Size"/> bytes to lie against one of the two guards, or as near as an aligned start allows.</summary>
    public Span<byte> Place(ReadOnlySpan<byte> bytes, bool atStart = false)
    {
        Span<byte> place = Span.Slice(atStart ? 0 : (Size - bytes.Length) & ~3, bytes.Length);
        bytes.CopyTo(place);
        return place;
    }

    [LibraryImport("libc", EntryPoint = "mmap", SetLastError = true)]
    private static partial nint Map(nint address, nuint length, int protection, int flags, int descriptor, nint offset);

    [LibraryImport("libc", EntryPoint = "mprotect", SetLastError = true)]
    private static partial int Protect(nint address, nuint length, int protection);
}
