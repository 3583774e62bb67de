using System.Diagnostics;
using Microsoft.Win32.SafeHandles;

namespace Binder.Soak;

/// <summary>A process that serves the other peers and calls them. The coordinator drives it by lines on its standard input.</summary>
internal sealed class Peer(BinderEndpoint endpoint, int slot, int seed)
{
    public const int Slots = 4;

    /// <summary>The peers in the first slots are never killed, so that what they leak adds up.</summary>
    public const int Survivors = 2;

    private const int CallerThreads = 2;
    private const int CallsPerCollection = 2000;

    private static readonly ManualResetEventSlim s_mayCall = new();
    private static int s_calling;

    private readonly Random _random = new(seed);
    private long _lastProgress = Stopwatch.GetTimestamp();
    private long _sinceCollection;

    public static BinderEndpointOptions Options => new()
    {
        LookupTimeout = Check.Patience,
        OnWarning = warning =>
        {
            if (warning.Kind is BinderWarningKind.HandlerFailed or BinderWarningKind.BadRequest or BinderWarningKind.CallbackFailed)
            {
                Check.Fail(warning.ToString());
            }
        },
    };

    /// <summary>A file that holds this process's id.</summary>
    public static SafeFileHandle Stamp { get; private set; }

    public static int ReadStamp(SafeFileHandle file)
    {
        Span<byte> bytes = stackalloc byte[4];
        return RandomAccess.Read(file, bytes, 0) == 4 ? BitConverter.ToInt32(bytes) : -1;
    }

    public static void Run(string address, int slot, string folder)
    {
        Stamp = File.OpenHandle(Path.Combine(folder, $"{Environment.ProcessId}"), FileMode.Create, FileAccess.ReadWrite);
        RandomAccess.Write(Stamp, BitConverter.GetBytes(Environment.ProcessId), 0);
        using var endpoint = BinderEndpoint.Open(address, Options);
        endpoint.Services.Add(NameOf(slot), new Reception());
        Peer[] callers = [.. Enumerable.Range(0, CallerThreads).Select(index => new Peer(endpoint, slot, (Environment.ProcessId * CallerThreads) + index))];
        Array.ForEach(callers, caller => new Thread(caller.KeepCalling) { IsBackground = true }.Start());
        using var watchdog = new Timer(_ => Array.ForEach(callers, caller => caller.CheckProgress()), null, 5000, 5000);
        Obey(s_mayCall.Set, Rest);
    }

    public static void Obey(Action go, Action rest)
    {
        Console.WriteLine("ready");
        while (Console.ReadLine() is { } order)
        {
            (order switch { "go" => go, "rest" => rest, _ => Collect })();
            Console.WriteLine(order == "measure" ? Usage.OfThisProcess().ToLine() : "done");
        }
    }

    private static string NameOf(int slot) => $"soak.{slot}";

    private static void Collect()
    {
        GC.Collect();
        GC.WaitForPendingFinalizers();
    }

    private static void Rest()
    {
        s_mayCall.Reset();
        Interlocked.MemoryBarrier();
        while (Volatile.Read(ref s_calling) != 0)
        {
            Thread.Sleep(5);
        }
    }

    private void CheckProgress()
    {
        if (Volatile.Read(ref _lastProgress) is not 0 and var last && Stopwatch.GetElapsedTime(last) > 1.5 * Check.Patience)
        {
            Check.Fail("A call hangs.");
        }
    }

    private void KeepCalling()
    {
        while (true)
        {
            _lastProgress = 0;
            s_mayCall.Wait();
            _lastProgress = Stopwatch.GetTimestamp();
            Interlocked.Increment(ref s_calling);
            try
            {
                if (s_mayCall.IsSet)
                {
                    Visit((slot + _random.Next(1, Slots)) % Slots);
                }
            }
            catch (Exception exception)
            {
                Check.Fail(exception.ToString());
            }

            Interlocked.Decrement(ref s_calling);
        }
    }

    private void Visit(int other)
    {
        var inbox = new Inbox();
        using IBinder reception = endpoint.Services.Get(NameOf(other));
        (int pid, IBinder ledger) = (0, null);
        try
        {
            using ParcelWriter data = reception.CreateParcel();
            data.WriteInt32(Environment.ProcessId);
            data.WriteBinder(inbox);
            using ParcelReader reply = reception.Transact((uint)Method.Open, data);
            (pid, ledger) = (reply.ReadInt32(), reply.ReadBinder());
        }
        catch (DeadObjectException) when (other >= Survivors)
        {
            // The manager has yet to hear of the death.
            return;
        }

        // Only the driver can pass on a reference to a third process.
        using IBinder thirdParty = endpoint.ProcessState is null ? null : endpoint.Services.Get(NameOf(_random.Next(Survivors)));
        Converse(new Conversation(ledger, pid, inbox, thirdParty, _random), ledger, pid);
        if (_random.Next(2) == 0)
        {
            ledger.Dispose();
        }
    }

    private void Converse(Conversation conversation, IBinder ledger, int pid)
    {
        var death = new TaskCompletionSource();
        using IDisposable link = ledger.LinkToDeath(() => Check.That(death.TrySetResult()));
        long calls = 1;
        try
        {
            for (int steps = _random.Next(400); steps > 0; steps--)
            {
                int made = conversation.Step();
                calls += made;
                _lastProgress = Stopwatch.GetTimestamp();
                if ((_sinceCollection += made) > CallsPerCollection)
                {
                    _sinceCollection = 0;
                    Collect();
                }
            }

            calls += conversation.Finish();
        }
        catch (DeadObjectException)
        {
            Check.That(death.Task.Wait(Check.Patience));
        }

        // The coordinator knows whether it killed that process.
        Console.WriteLine(death.Task.IsCompleted ? $"calls {calls} {pid}" : $"calls {calls}");
    }
}
