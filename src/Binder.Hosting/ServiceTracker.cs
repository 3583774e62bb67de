using Microsoft.Extensions.Logging;

namespace Binder.Hosting;

/// <summary>Holds the latest living service of one name. It asks the manager nothing until the first call.</summary>
internal sealed class ServiceTracker(BinderEndpoint endpoint, string name, ILogger logger) : IDisposable
{
    private readonly object _lock = new();
    private readonly string _absence = $"no service named '{name}' was registered on '{endpoint.Address}' in time, so the call was not sent";
    private volatile IBinder? _current;
    private volatile bool _knowsFormat;
    private IDisposable? _watch;
    private bool _isDisposed;

    public string Name => name;

    public BinderRuntime Runtime { get; } = endpoint.Runtime();

    /// <summary>One thread, which keeps asynchronous one-way calls in order.</summary>
    public CallerThreads OneWaySender { get; } = new(endpoint.Runtime(), 1);

    public ParcelFormat Format
    {
        get
        {
            if (endpoint.ProcessState is not { } process)
            {
                return ParcelFormat.Rpc;
            }

            if (!_knowsFormat && process.KnownVersion is null)
            {
                // A device's format follows its manager, which any lookup finds.
                endpoint.Services.Check(name)?.Release();
                _knowsFormat = true;
            }

            return process.Format;
        }
    }

    /// <summary>The service, with one use that the caller releases; or null, with the reason.</summary>
    public IBinder? Retain(in CallDeadline deadline, out CallResult failure)
    {
        failure = default;
        return TryRetain() ?? Wait(in deadline, out failure);
    }

    public void Forget(IBinder service)
    {
        lock (_lock)
        {
            if (!ReferenceEquals(_current, service))
            {
                return;
            }

            _current = null;
        }

        service.Release();
        logger.Lost(name);
    }

    public void Dispose()
    {
        IBinder? last;
        lock (_lock)
        {
            (_isDisposed, last, _current) = (true, _current, null);
            Monitor.PulseAll(_lock);
        }

        _watch?.Dispose();
        last?.Release();
    }

    private IBinder? TryRetain()
    {
        while (_current is { } service)
        {
            try
            {
                service.Proxy?.Retain();
                return service;
            }
            catch (ObjectDisposedException)
            {
                // It was replaced just now: a reference is disposed only after that.
            }
        }

        return null;
    }

    private IBinder? Wait(in CallDeadline deadline, out CallResult failure)
    {
        var lookup = new CallDeadline(Runtime.Options.LookupTimeout);
        using var asking = new CancellationTokenSource();
        using CancellationTokenRegistration cancelled = deadline.Token.Register(Wake), stopped = Runtime.Stopping.Register(Wake);
        Task asked = AskAsync(asking.Token);
        try
        {
            lock (_lock)
            {
                while (true)
                {
                    IBinder? service = TryRetain();
                    failure = service is not null ? default
                        : _isDisposed || Runtime.Stopping.IsCancellationRequested ? CallResult.EndpointDisposed
                        : deadline.Status is not BinderStatus.Ok and var expired ? new CallResult(expired, _absence)
                        : lookup.Status != BinderStatus.Ok ? new CallResult(BinderStatus.NameNotFound, asked.Exception?.InnerException?.Message ?? _absence)
                        : default;
                    if (service is not null || !failure.IsOk)
                    {
                        return service;
                    }

                    // As unsigned numbers, the -1 of "no limit" is the longest.
                    Monitor.Wait(_lock, (int)Math.Min((uint)lookup.RemainingMilliseconds, (uint)deadline.RemainingMilliseconds));
                }
            }
        }
        finally
        {
            asking.Cancel();
        }
    }

    /// <summary>The watch reports each new instance. The lookup also starts a lazy service, and reconnects to one that never left.</summary>
    private async Task AskAsync(CancellationToken cancellation)
    {
        lock (_lock)
        {
            ObjectDisposedException.ThrowIf(_isDisposed, this);
            _watch ??= endpoint.Services.Watch(name, service => Adopt(service, replace: true));
        }

        Adopt(await endpoint.Services.WaitAsync(name, cancellation).ConfigureAwait(false), replace: false);
    }

    private void Adopt(IBinder service, bool replace)
    {
        IBinder? unwanted = service;
        lock (_lock)
        {
            if (!_isDisposed && (_current is null || (replace && !_current.Equals(service))))
            {
                (unwanted, _current) = (_current, service);
                Monitor.PulseAll(_lock);
            }
        }

        unwanted?.Release();
        if (ReferenceEquals(unwanted, service))
        {
            return;
        }

        logger.Connected(name);
        try
        {
            service.LinkToDeath(() => Forget(service));
        }
        catch (ObjectDisposedException)
        {
            // Another instance has taken its place already.
        }
    }

    private void Wake()
    {
        lock (_lock)
        {
            Monitor.PulseAll(_lock);
        }
    }
}
