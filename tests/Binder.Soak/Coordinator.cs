using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;

namespace Binder.Soak;

/// <summary>Starts and kills the processes, and makes them rest up to ten times to see what they hold. It makes no Binder call itself.</summary>
internal sealed class Coordinator : IDisposable
{
    private const int CallsToWarmUp = 250_000;
    private const int ManagerSlot = Peer.Slots;

    /// <summary>How far the two survivors together may rise from the first half of the run to the second. Pools grow until the busiest moment.</summary>
    private static readonly Usage s_allowedGrowth = new(Objects: 0, HeapKiB: 2048, ResidentKiB: 16 << 10, Threads: 24, Descriptors: 24);

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("binder-soak-");
    private readonly string _address;
    private readonly bool _isDevice;
    private readonly Child[] _children = new Child[Peer.Slots + 1];
    private readonly ConcurrentDictionary<int, bool> _killed = [];
    private volatile string _failure;
    private long _calls;
    private int _deathsSeen;

    public Coordinator(string address)
    {
        _isDevice = address != "sockets";
        _address = _isDevice ? address : $"unix:{_folder.FullName}/manager";
    }

    private long Calls => Volatile.Read(ref _calls);

    public void Run(long calls, int kills)
    {
        var clock = Stopwatch.StartNew();
        Start(ManagerSlot);
        for (int slot = 0; slot < Peer.Slots; slot++)
        {
            Start(slot);
        }

        int rests = (int)Math.Clamp(calls / 10_000, 1, 10);
        List<Usage> samples = [];
        Console.WriteLine($"seconds      calls kills heap_KiB resident_KiB threads descriptors{(_isDevice ? " buffers nodes references" : "")}");
        for (int rest = 1, killed = 0; rest <= rests; rest++)
        {
            AskAll("go");
            for (; killed < kills * rest / rests; killed++)
            {
                WaitForCalls((long)(calls * (killed + 0.5) / kills));
                Restart(killed % 5 == 4 ? ManagerSlot : Peer.Survivors + (killed % (Peer.Slots - Peer.Survivors)));
            }

            WaitForCalls(calls * rest / rests);
            AskAll("rest");
            (Usage usage, DriverBooks books) = WaitUntilClean();
            samples.Add(usage);
            Console.WriteLine($"{clock.Elapsed.TotalSeconds,7:F0} {Calls,10} {killed,5} {usage.HeapKiB,8} {usage.ResidentKiB,12} {usage.Threads,7} {usage.Descriptors,11}" +
                (_isDevice ? $" {books.Buffers,7} {books.Nodes,5} {books.References,10}" : ""));
        }

        if (calls / 2 < CallsToWarmUp)
        {
            Console.WriteLine($"Growth is not judged under {2 * CallsToWarmUp} calls, as pools are still filling.");
        }
        else
        {
            RequireFlat(samples, "heap", usage => usage.HeapKiB);
            RequireFlat(samples, "resident memory", usage => usage.ResidentKiB);
            RequireFlat(samples, "threads", usage => usage.Threads);
            RequireFlat(samples, "descriptors", usage => usage.Descriptors);
        }

        ThrowIfFailed();
        Console.WriteLine($"passed: {Calls} calls checked, {kills} kills, {_deathsSeen} conversations cut short by one");
    }

    public void Dispose()
    {
        Array.ForEach(_children, child => _killed[child?.Id ?? 0] = true);
        Array.ForEach(_children, child => child?.Dispose());
        _folder.Delete(recursive: true);
    }

    private static void RequireFlat(List<Usage> samples, string what, Func<Usage, long> value)
    {
        (long early, long late) = (samples[..(samples.Count / 2)].Max(value), samples[(samples.Count / 2)..].Max(value));
        if (late - early > value(s_allowedGrowth))
        {
            throw new SoakFailure($"The survivors' {what} grew from {early} to {late}.");
        }
    }

    private void Start(int slot)
    {
        Child child = _children[slot] = new Child(slot == ManagerSlot ? ["--manager", _address] : ["--peer", _address, $"{slot}", _folder.FullName], Hear);
        _killed.TryRemove(child.Id, out _);
        child.Answer();
    }

    private void Restart(int slot)
    {
        _killed[_children[slot].Id] = true;
        _children[slot].Dispose();

        // The driver frees the manager's role a moment after its process has gone.
        for (var clock = Stopwatch.StartNew(); _isDevice && slot == ManagerSlot && DriverBooks.Read(_address).Processes > Peer.Slots; Thread.Sleep(5))
        {
            _failure = clock.Elapsed > Check.Patience ? "The driver keeps a manager that was killed." : _failure;
            ThrowIfFailed();
        }

        Start(slot);
        _children[slot].Tell("go");
        _children[slot].Answer();
    }

    private void Hear(string line)
    {
        if (line?.Split(' ') is not [_, var calls, .. var died])
        {
            _failure = "A process ended by itself.";
            return;
        }

        Interlocked.Add(ref _calls, long.Parse(calls, CultureInfo.InvariantCulture));
        if (died is [var pid])
        {
            Interlocked.Increment(ref _deathsSeen);
            _failure = _killed.ContainsKey(int.Parse(pid, CultureInfo.InvariantCulture)) ? _failure : $"Process {pid} was reported dead, and is not.";
        }
    }

    private void ThrowIfFailed()
    {
        if (_failure is { } failure)
        {
            throw new SoakFailure(failure);
        }
    }

    private void WaitForCalls(long count)
    {
        for (; Calls < count; Thread.Sleep(10))
        {
            ThrowIfFailed();
        }
    }

    private string[] AskAll(string order)
    {
        Array.ForEach(_children, child => child.Tell(order));
        return Array.ConvertAll(_children, child => child.Answer());
    }

    /// <summary>Releases travel from process to process, so it takes a few collections.</summary>
    private (Usage Survivors, DriverBooks Books) WaitUntilClean()
    {
        // Each peer has its service and its reference to the manager; the manager has its own object and a reference to each service.
        DriverBooks clean = _isDevice ? new(Processes: Peer.Slots + 1, Buffers: 0, Nodes: Peer.Slots + 1, References: 2 * Peer.Slots) : default;
        for (var clock = Stopwatch.StartNew(); ; Thread.Sleep(20))
        {
            ThrowIfFailed();
            Usage[] usages = Array.ConvertAll(AskAll("measure"), Usage.Parse);
            DriverBooks books = _isDevice ? DriverBooks.Read(_address) : default;
            if (books == clean && usages.All(usage => usage.Objects == 0))
            {
                return (usages[..Peer.Survivors].Aggregate((a, b) => a + b), books);
            }

            if (clock.Elapsed > Check.Patience)
            {
                throw new SoakFailure($"At rest, objects are still held: {string.Join(", ", usages.Select(usage => usage.Objects))}. The driver has {books}; clean is {clean}.");
            }
        }
    }
}
