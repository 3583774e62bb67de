using System.Runtime.InteropServices;
using Binder.Rpc;

namespace Binder;

/// <summary>This program's presence on one Binder address. It serves from the moment that it is open, until it is disposed.</summary>
public sealed class BinderEndpoint : IDisposable
{
    private const int LongestRetryMilliseconds = 20;

    private readonly BinderRuntime _runtime;
    private Action? _close;

    private BinderEndpoint(BinderRuntime runtime, Action close) => (_runtime, _close) = (runtime, close);

    internal BinderEndpoint(SocketEndpoint sockets)
        : this(sockets.Host.Runtime, sockets.Dispose) => Sockets = sockets;

    /// <summary>The address that was opened. For a server that asked for any port, it has the port that was given.</summary>
    public string Address => Sockets?.Address ?? _runtime.Address;

    /// <summary>Registers and finds services by name.</summary>
    /// <exception cref="BinderException">On TCP, vsock or a connected socket, which have a root object but no service manager.</exception>
    public ServiceManager Services => Sockets?.Services ?? ProcessState!.Services;

    /// <summary>libbinder's level under this endpoint; null on a socket. It belongs to the endpoint.</summary>
    public ProcessState? ProcessState { get; private init; }

    /// <summary>Null on a device.</summary>
    internal SocketEndpoint? Sockets { get; }

    /// <summary>Opens an address.</summary>
    /// <param name="address">
    /// A device path such as <c>/dev/binder</c>; <c>embedded:NAME</c>, an in-process device with a service manager running, on which
    /// endpoints of one name are separate processes; or a socket, which is connected on first use: <c>unix:PATH</c>, <c>unix:@NAME</c>,
    /// <c>tcp:HOST:PORT</c> or <c>vsock:CID:PORT</c>.
    /// </param>
    /// <param name="options">The settings; null for the defaults.</param>
    /// <exception cref="BinderException">The address cannot be opened. The message says why, and what to do.</exception>
    public static BinderEndpoint Open(string address, BinderEndpointOptions? options = null) =>
        IsSocket(address) ? new(SocketEndpoint.Open(address, options)) : OpenDevice(address, options, host: null);

    /// <summary>Opens an address as its service manager. On a device, it speaks the <see cref="BinderEndpointOptions.AndroidVersion"/> of its options, by default 14.</summary>
    /// <param name="address">As for <see cref="Open"/>.</param>
    /// <param name="manager">The policy and limits; null for the defaults.</param>
    /// <param name="options">The settings; null for the defaults.</param>
    /// <exception cref="BinderException">The address cannot be opened, or has a manager already.</exception>
    public static BinderEndpoint OpenAsManager(string address, ServiceManagerOptions? manager = null, BinderEndpointOptions? options = null) =>
        IsSocket(address) ? new(SocketEndpoint.OpenAsManager(address, manager, options))
        : OpenDevice(address, options, process => process.HostServiceManager(manager));

    /// <summary>Serves one object at an address, with no service manager. Clients reach it with <see cref="GetRootObject()"/>.</summary>
    /// <param name="address">As for <see cref="Open"/>. TCP port 0, or vsock port <c>any</c>, takes a free port: see <see cref="Address"/>.</param>
    /// <param name="root">The object. On a device it becomes the context object.</param>
    /// <param name="options">The settings; null for the defaults.</param>
    /// <exception cref="BinderException">The address cannot be opened, or is taken.</exception>
    public static BinderEndpoint Listen(string address, LocalBinder root, BinderEndpointOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(root);
        return IsSocket(address) ? new(SocketEndpoint.Listen(address, root, options))
            : OpenDevice(address, options, process => process.BecomeContextManager(root));
    }

    /// <summary>Is the client on a stream socket that is connected already. With one connection, calls take turns and callbacks have to nest.</summary>
    /// <param name="socket">It is duplicated and made blocking. Close the original, but do not shut it down or use it.</param>
    /// <param name="options">The settings; null for the defaults.</param>
    public static BinderEndpoint OpenSocket(SafeHandle socket, BinderEndpointOptions? options = null) => new(SocketEndpoint.OpenSocket(socket, options));

    /// <summary>Is the server on a stream socket that is connected already. Its peer is let in, whoever that is.</summary>
    /// <param name="socket">It is duplicated and made blocking. Close the original, but do not shut it down or use it.</param>
    /// <param name="root">The object that the client gets from <see cref="GetRootObject()"/>.</param>
    /// <param name="options">The settings; null for the defaults.</param>
    public static BinderEndpoint ServeSocket(SafeHandle socket, LocalBinder root, BinderEndpointOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(root);
        return new(SocketEndpoint.ServeSocket(socket, root, options));
    }

    /// <summary>The object that the address's server offers, or a device's context object. The caller owns the reference.</summary>
    /// <remarks>It waits for the server to start, for up to <see cref="BinderEndpointOptions.LookupTimeout"/>. After a restart, call it again.</remarks>
    /// <exception cref="BinderException">With <see cref="BinderStatus.NameNotFound"/>: nobody serves the address.</exception>
    public IBinder GetRootObject()
    {
        var deadline = new CallDeadline(_runtime.Options.LookupTimeout);
        for (int pause = 1; ; pause = Math.Min(pause * 2, LongestRetryMilliseconds))
        {
            ObjectDisposedException.ThrowIf(_runtime.Stopping.IsCancellationRequested, this);
            if ((Sockets is null ? ProcessState!.GetContextObject(deadline) : Sockets.TryGetRoot(in deadline)) is { } root)
            {
                return root;
            }

            // A try with no time left would only report a time-out.
            if ((uint)deadline.RemainingMilliseconds <= 2 * pause)
            {
                throw new BinderException(BinderStatus.NameNotFound,
                    $"Nobody serves a root object on '{UntrustedText.Escape(Address)}'. Start its server, or check the address.");
            }

            Thread.Sleep(pause);
        }
    }

    /// <inheritdoc cref="GetRootObject()"/>
    public T GetRootObject<T>()
        where T : class, IBinderInterface<T> => GetRootObject().As<T>();

    /// <summary>Makes the calling thread serve from the program's own event loop. The endpoint must have <see cref="BinderEndpointOptions.UseEventLoop"/> set.</summary>
    public BinderEventLoop EnterEventLoop() => _runtime.Options.UseEventLoop && ProcessState is { } process
        ? process.EnterEventLoop()
        : throw new InvalidOperationException("An event loop needs a device that was opened with BinderEndpointOptions.UseEventLoop.");

    /// <summary>Waits until told to stop, then refuses new calls and lets those in flight finish, for up to <see cref="BinderEndpointOptions.ShutdownTimeout"/>.</summary>
    /// <remarks>It completes normally, and also when the endpoint is disposed. Dispose the endpoint afterwards.</remarks>
    public async Task RunAsync(CancellationToken stopping)
    {
        var stop = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        using (stopping.Register(() => stop.TrySetResult()))
        using (_runtime.Stopping.Register(() => stop.TrySetResult()))
        {
            await stop.Task.ConfigureAwait(false);
        }

        await _runtime.DrainAsync().ConfigureAwait(false);
    }

    /// <summary>Fails this side's calls, waits for running handlers, and closes. Other processes see its objects die.</summary>
    public void Dispose() => Interlocked.Exchange(ref _close, null)?.Invoke();

    private static bool IsSocket(string address) => RpcAddress.IsSocketAddress(address ?? throw new ArgumentNullException(nameof(address)));

    /// <summary>With <paramref name="host"/>, which makes the process the context manager.</summary>
    private static BinderEndpoint OpenDevice(string address, BinderEndpointOptions? options, Action<ProcessState>? host)
    {
        var process = ProcessState.Open(address, options);
        EmbeddedManager? embedded = null;
        try
        {
            if (host is not null)
            {
                host(process);
            }
            else if (address.StartsWith(BinderDriver.EmbeddedScheme, StringComparison.Ordinal))
            {
                embedded = EmbeddedManager.Join(address, process.Runtime.Options);
            }

            // Without a serving thread there would be no callbacks, death notices or releases, even in a pure client.
            if (!process.Runtime.Options.UseEventLoop)
            {
                process.StartThreadPool();
            }
        }
        catch
        {
            Close();
            throw;
        }

        return new BinderEndpoint(process.Runtime, Close) { ProcessState = process };

        void Close()
        {
            process.Dispose();
            embedded?.Leave();
        }
    }
}
