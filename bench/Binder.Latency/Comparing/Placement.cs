using System.Runtime.InteropServices;

namespace Binder.Benchmarks;

internal enum Priority
{
    Inherited,

    /// <summary>As <c>nice -n -15</c>.</summary>
    High,

    /// <summary>As <c>chrt --fifo 10</c>.</summary>
    RealTime,
}

/// <summary>Where a process runs. It is set with system calls, as a device may have no taskset.</summary>
/// <param name="Core">Null leaves the choice to the scheduler.</param>
/// <param name="Priority">Raising it needs CAP_SYS_NICE.</param>
internal sealed partial record Placement(int? Core, Priority Priority = Priority.Inherited)
{
    private const int MaskWords = 16;

    public static Placement Anywhere { get; } = new(Core: null);

    public static int[] AllowedCores()
    {
        ulong[] mask = new ulong[MaskWords];
        Check(GetAffinity(0, MaskWords * sizeof(ulong), mask), "read this process's cores");
        return [.. Enumerable.Range(0, MaskWords * 64).Where(core => (mask[core / 64] >> core & 1) != 0)];
    }

    public void ApplyToThisThread()
    {
        if (Core is { } core)
        {
            ulong[] mask = new ulong[Math.Max(MaskWords, (core / 64) + 1)];
            mask[core / 64] = 1UL << core;
            Check(SetAffinity(0, mask.Length * sizeof(ulong), mask), $"run on core {core}");
        }

        const int firstInFirstOut = 1;
        Check(Priority switch
        {
            Priority.High => SetNice(0, 0, -15),
            Priority.RealTime => SetScheduler(0, firstInFirstOut, 10),
            _ => 0,
        }, "raise the priority");
    }

    /// <summary>Runs <paramref name="body"/> on a new thread that is placed so. A process that it starts is placed so from its first instruction.</summary>
    public T Run<T>(Func<T> body) => Task.Factory.StartNew(() =>
    {
        ApplyToThisThread();
        return body();
    }, TaskCreationOptions.LongRunning).GetAwaiter().GetResult();

    public Child Start(CommandLine command) => Run(() => new Child(command));

    public bool IsAllowed()
    {
        try
        {
            return Run(() => true);
        }
        catch (BenchmarkException)
        {
            return false;
        }
    }

    private static void Check(int result, string what)
    {
        if (result != 0)
        {
            throw new BenchmarkException($"Cannot {what}: {Marshal.GetLastPInvokeErrorMessage()}.");
        }
    }

    [LibraryImport("libc", EntryPoint = "sched_getaffinity", SetLastError = true)]
    private static partial int GetAffinity(int thread, nint size, Span<ulong> mask);

    [LibraryImport("libc", EntryPoint = "sched_setaffinity", SetLastError = true)]
    private static partial int SetAffinity(int thread, nint size, ReadOnlySpan<ulong> mask);

    [LibraryImport("libc", EntryPoint = "setpriority", SetLastError = true)]
    private static partial int SetNice(int kind, int thread, int nice);

    [LibraryImport("libc", EntryPoint = "sched_setscheduler", SetLastError = true)]
    private static partial int SetScheduler(int thread, int policy, in int priority);
}
