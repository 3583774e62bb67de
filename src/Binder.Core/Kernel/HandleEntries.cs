using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>The entries of a <see cref="HandleTable"/> by number, in pages that never move, so that one can be reached with no lock.</summary>
/// <remarks>The driver hands out the lowest free number, so the pages are as dense as the most handles ever held at once.</remarks>
internal sealed class HandleEntries
{
    private const int PageSize = 256;

    private readonly Lock _growing = new();
    private volatile HandleEntry[]?[] _pages = [];

    /// <summary>Stays empty; it stands for any entry that is not there.</summary>
    private HandleEntry _missing;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref HandleEntry GrowTo(uint handle) => ref (PageOf(handle) ?? AddPage(handle / PageSize))[handle % PageSize];

    /// <summary>The entry, if it is in the use that <paramref name="id"/> means. Generation 0 means the current use, and is filled in.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref HandleEntry Find(ref HandleId id)
    {
        if (PageOf(id.Number) is not { } page)
        {
            return ref _missing;
        }

        ref HandleEntry entry = ref page[id.Number % PageSize];
        id = id.Generation == 0 ? id with { Generation = entry.Generation } : id;
        return ref id.Generation == entry.Generation ? ref entry : ref _missing;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private HandleEntry[]? PageOf(uint handle) => _pages is var pages && handle / PageSize < (uint)pages.Length ? pages[handle / PageSize] : null;

    private HandleEntry[] AddPage(uint index)
    {
        lock (_growing)
        {
            HandleEntry[]?[] pages = _pages;
            if (index >= pages.Length)
            {
                Array.Resize(ref pages, Math.Max((int)index + 1, pages.Length * 2));
                _pages = pages;
            }

            return pages[index] ??= new HandleEntry[PageSize];
        }
    }
}
