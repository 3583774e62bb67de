namespace Binder;

/// <summary>This program's presence on one Binder address. It serves from the moment that it is open, until it is disposed.</summary>
public sealed class BinderEndpoint : IDisposable
{
    private readonly BinderRuntime _runtime;
    private Action? _close;

    private BinderEndpoint(BinderRuntime runtime, ServiceManager services, Action close) => (_runtime, Services, _close) = (runtime, services, close);

    /// <summary>The address that was opened.</summary>
    public string Address => _runtime.Address;

    /// <summary>Registers and finds services by name.</summary>
    public ServiceManager Services { get; }

    /// <summary>libbinder's level under this endpoint; null on a socket. It belongs to the endpoint.</summary>
    public ProcessState? ProcessState { get; private init; }

    /// <summary>Opens an address.</summary>
    /// <param name="address">
    /// A device path such as <c>/dev/binder</c>; or <c>embedded:NAME</c>, an in-process device with a service manager running, on which
    /// endpoints of one name are separate processes.
    /// </param>
    /// <param name="options">The settings; null for the defaults.</param>
    /// <exception cref="BinderException">The address cannot be opened. The message says why, and what to do.</exception>
    public static BinderEndpoint Open(string address, BinderOptions? options = null) => OpenDevice(address, options, manager: null);

    /// <summary>Opens an address as its service manager. On a device, it speaks the <see cref="BinderOptions.AndroidVersion"/> of its options, by default 14.</summary>
    /// <param name="address">As for <see cref="Open"/>.</param>
    /// <param name="manager">The policy and limits; null for the defaults.</param>
    /// <param name="options">The settings; null for the defaults.</param>
    /// <exception cref="BinderException">The address cannot be opened, or has a manager already.</exception>
    public static BinderEndpoint OpenAsManager(string address, ServiceManagerOptions? manager = null, BinderOptions? options = null) =>
        OpenDevice(address, options, manager ?? new ServiceManagerOptions());

    /// <summary>Makes the calling thread serve from the program's own event loop. The endpoint must have <see cref="BinderOptions.UseEventLoop"/> set.</summary>
    public BinderEventLoop EnterEventLoop() => _runtime.Options.UseEventLoop && ProcessState is { } process
        ? process.EnterEventLoop()
        : throw new InvalidOperationException("An event loop needs a device that was opened with BinderOptions.UseEventLoop.");

    /// <summary>Waits until told to stop, then refuses new calls and lets those in flight finish, for up to <see cref="BinderOptions.ShutdownTimeout"/>.</summary>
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

    private static BinderEndpoint OpenDevice(string address, BinderOptions? options, ServiceManagerOptions? manager)
    {
        var process = ProcessState.Open(address, options);
        EmbeddedManager? embedded = null;
        try
        {
            if (manager is not null)
            {
                process.HostServiceManager(manager);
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

        return new BinderEndpoint(process.Runtime, process.Services, Close) { ProcessState = process };

        void Close()
        {
            process.Dispose();
            embedded?.Leave();
        }
    }
}
