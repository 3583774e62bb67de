using System.Collections.Concurrent;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

/// <summary>Opens endpoints on private addresses, gathers their warnings, and disposes everything after the test.</summary>
public abstract class SocketTest : IDisposable
{
    private readonly ConcurrentStack<IDisposable> _owned = new();
    private int _paths;

    protected string Folder { get; } = Directory.CreateTempSubdirectory("rpc").FullName;

    protected ConcurrentQueue<BinderWarning> Warnings { get; } = new();

    protected SocketTest() => Assert.SkipUnless(OperatingSystem.IsLinux(), "Sockets need Linux.");

    public void Dispose()
    {
        while (_owned.TryPop(out IDisposable? owned))
        {
            owned.Dispose();
        }

        Directory.Delete(Folder, recursive: true);
        GC.SuppressFinalize(this);
    }

    private protected static RpcSession SessionOf(IBinder remote) => ((RpcProxy)remote).Session;

    protected T Own<T>(T owned)
        where T : IDisposable
    {
        _owned.Push(owned);
        return owned;
    }

    protected (SafeFileHandle, SafeFileHandle) Pair(int type)
    {
        Assert.Equal(0, Posix.SocketPair(Posix.UnixFamily, type | Posix.CloseOnExec, 0, out Posix.Pair ends));
        return (Own(new SafeFileHandle(ends.First, ownsHandle: true)), Own(new SafeFileHandle(ends.Second, ownsHandle: true)));
    }

    protected string NewPath() => Path.Combine(Folder, $"s{Interlocked.Increment(ref _paths)}");

    protected BinderEndpointOptions Options(Action<BinderEndpointOptions>? change = null)
    {
        var options = new BinderEndpointOptions { OnWarning = Warnings.Enqueue, LookupTimeout = Patience, ShutdownTimeout = TimeSpan.Zero };
        change?.Invoke(options);
        return options;
    }

    protected BinderEndpoint Listen(LocalBinder root, Action<BinderEndpointOptions>? change = null, string? address = null) =>
        Own(BinderEndpoint.Listen(address ?? "unix:" + NewPath(), root, Options(change)));

    protected BinderEndpoint Open(string address, Action<BinderEndpointOptions>? change = null) => Own(BinderEndpoint.Open(address, Options(change)));

    protected IBinder Connect(BinderEndpoint server, Action<BinderEndpointOptions>? change = null) => Own(Open(server.Address, change).GetRootObject());

    protected IBinder Serve(LocalBinder root, Action<BinderEndpointOptions>? both = null) => Connect(Listen(root, both), both);

    /// <summary>Handlers that wait on it are let go when the test ends.</summary>
    protected Gate NewGate() => Own(new Gate());

    protected void AwaitWarning(string part) => Eventually(() => Warnings.Any(warning => warning.Message.Contains(part, StringComparison.Ordinal)), part);
}

public static class SocketCallHelpers
{
    public static BinderStatus Try(this IBinder target, uint code, Action<ParcelWriter> write = null, CallOptions options = default)
    {
        using ParcelWriter data = target.CreateParcel();
        write?.Invoke(data);
        BinderStatus status = target.TryTransact(code, data, out ParcelReader reply, options);
        reply.Dispose();
        return status;
    }
}
