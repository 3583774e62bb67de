using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Binder.Tests;

public delegate void Handler(ParcelReader data, ParcelWriter reply);

/// <summary>A service whose methods are lambdas; the first has code 1.</summary>
public sealed class Scripted(string descriptor, params Handler[] methods) : LocalBinder(descriptor)
{
    public const string Name = "test.IScripted";

    public Scripted(params Handler[] methods)
        : this(Name, methods)
    {
    }

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        if (code < 1 || code > methods.Length)
        {
            return BinderStatus.UnknownTransaction;
        }

        methods[code - 1](data, reply);
        return BinderStatus.Ok;
    }
}

/// <summary>Holds handlers until it is opened or disposed.</summary>
public sealed class Gate : IDisposable
{
    private readonly TaskCompletionSource _open = new();
    private int _arrived;

    public int Arrived => Volatile.Read(ref _arrived);

    public void Pass()
    {
        Interlocked.Increment(ref _arrived);
        _open.Task.Wait();
    }

    public void Dispose() => _open.TrySetResult();
}

public static class Helpers
{
    /// <summary>Long enough for a loaded, emulated machine. No passing test waits it out.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    public static readonly CallOptions OneWay = new() { OneWay = true };

    public static readonly Handler Nothing = (_, _) => { };

    public static readonly Handler Increment = (data, reply) => reply.WriteInt32(data.ReadInt32() + 1);

    public static CallOptions Within(int milliseconds) => new() { Timeout = TimeSpan.FromMilliseconds(milliseconds) };

    public static T Call<T>(this IBinder binder, uint code, Action<ParcelWriter> write, Func<ParcelReader, T> read, CallOptions options = default)
    {
        using ParcelWriter data = binder.CreateParcel();
        write?.Invoke(data);
        using ParcelReader reply = binder.Transact(code, data, options);
        return read(reply);
    }

    public static void Call(this IBinder binder, uint code, Action<ParcelWriter> write = null, CallOptions options = default) =>
        binder.Call(code, write, _ => 0, options);

    public static int CallInt(this IBinder binder, uint code, int value, CallOptions options = default)
    {
        using ParcelWriter data = binder.CreateParcel();
        data.WriteInt32(value);
        using ParcelReader reply = binder.Transact(code, data, options);
        return reply.ReadInt32();
    }

    public static ValueTask<int> CallIntAsync(this IBinder binder, uint code, int value, CallOptions options = default)
    {
        using ParcelWriter data = binder.CreateParcel();
        data.WriteInt32(value);
        return binder.TransactAsync(code, data, static reply => reply.ReadInt32(), options);
    }

    public static BinderException Fails(BinderStatus status, Action action)
    {
        BinderException exception = Assert.ThrowsAny<BinderException>(action);
        Assert.True(status == exception.Status, $"Expected {status}, got {exception.Status}: {exception.Message}");
        return exception;
    }

    public static void Eventually(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        for (var clock = Stopwatch.StartNew(); !condition(); Thread.Sleep(5))
        {
            Assert.True(clock.Elapsed < Patience, $"Never came true: {what}");
        }
    }

    public static void Collect()
    {
        GC.Collect();
        GC.WaitForPendingFinalizers();
    }

    public static bool IsCollected(WeakReference reference)
    {
        Collect();
        return !reference.IsAlive;
    }

    /// <summary>Uses an object that nothing else in the test refers to.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static WeakReference WithTemporary(Action<LocalBinder> use)
    {
        var temporary = new Scripted(Increment);
        use(temporary);
        return new WeakReference(temporary);
    }

    /// <summary>Blocking work on a thread of its own, so that tests do not starve the .NET thread pool.</summary>
    public static Task<T> OnThread<T>(Func<T> work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default).WaitAsync(Patience);

    public static Task OnThread(Action work) => OnThread(() =>
    {
        work();
        return 0;
    });

    public static string UniqueName() => $"test.{Guid.NewGuid():N}";
}
