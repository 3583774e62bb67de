namespace Binder.Fuzz.Rig;

/// <summary>Sees which descriptors are open in one system call. A new one takes the lowest free number, so the lowest ones are enough.</summary>
internal static class OpenDescriptors
{
    private const int Watched = 128;
    private const short NotOpen = 0x20;

    private static readonly Libc.PollEntry[] s_entries = new Libc.PollEntry[Watched];
    private static int s_first = -1;

    public static UInt128 Snapshot()
    {
        if (s_first < 0)
        {
            s_first = Libc.EventFd(0, Libc.CloseOnExec);
            _ = Libc.Close(s_first);
        }

        for (int i = 0; i < Watched; i++)
        {
            s_entries[i] = new Libc.PollEntry(s_first + i, Events: 0);
        }

        while (Libc.Poll(s_entries, Watched, 0) < 0)
        {
        }

        UInt128 open = 0;
        for (int i = 0; i < Watched; i++)
        {
            open |= (s_entries[i].Returned & NotOpen) == 0 ? UInt128.One << i : 0;
        }

        return open;
    }

    /// <summary>The runtime keeps open the assemblies that it loads, so only the kinds that the targets make count.</summary>
    public static string? FindLeakSince(UInt128 snapshot)
    {
        for (UInt128 added = Snapshot() & ~snapshot; added != 0; added &= added - 1)
        {
            string? target = new FileInfo($"/proc/self/fd/{s_first + (int)UInt128.TrailingZeroCount(added)}").LinkTarget;
            if (target is "/dev/null" or "anon_inode:[eventfd]" || target?.StartsWith("socket:", StringComparison.Ordinal) == true)
            {
                return target;
            }
        }

        return null;
    }
}
