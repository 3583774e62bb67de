using System.Globalization;

namespace Binder.Soak;

/// <summary>What processes hold.</summary>
internal readonly record struct Usage(long Objects, long HeapKiB, long ResidentKiB, long Threads, long Descriptors)
{
    public static Usage operator +(Usage a, Usage b) =>
        new(a.Objects + b.Objects, a.HeapKiB + b.HeapKiB, a.ResidentKiB + b.ResidentKiB, a.Threads + b.Threads, a.Descriptors + b.Descriptors);

    public static Usage OfThisProcess() => new(
        CountedObject.Live,
        GC.GetTotalMemory(forceFullCollection: false) >> 10,
        Environment.WorkingSet >> 10,
        Directory.GetDirectories("/proc/self/task").Length,
        Directory.GetFileSystemEntries("/proc/self/fd").Length);

    public static Usage Parse(string line)
    {
        long[] values = [.. line.Split(' ').Select(value => long.Parse(value, CultureInfo.InvariantCulture))];
        return new(values[0], values[1], values[2], values[3], values[4]);
    }

    public string ToLine() => $"{Objects} {HeapKiB} {ResidentKiB} {Threads} {Descriptors}";
}

/// <summary>What the driver holds for all the processes on one device.</summary>
internal readonly record struct DriverBooks(int Processes, int Buffers, int Nodes, int References)
{
    public static DriverBooks Read(string device)
    {
        const string state = "/sys/kernel/debug/binder/state";
        if (!File.Exists(state))
        {
            throw new SoakFailure($"Cannot read {state}. Mount debugfs, and run as root.");
        }

        DriverBooks books = default;
        bool isOurs = false;
        foreach (string line in File.ReadLines(state))
        {
            isOurs = Is("context ") == 1 ? line == $"context {Path.GetFileName(device)}" : isOurs;
            books = isOurs ? new(books.Processes + Is("context "), books.Buffers + Is("  buffer "), books.Nodes + Is("  node "), books.References + Is("  ref ")) : books;
            int Is(string prefix) => line.StartsWith(prefix, StringComparison.Ordinal) ? 1 : 0;
        }

        return books;
    }
}
