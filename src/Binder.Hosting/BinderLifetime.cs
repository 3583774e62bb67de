using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Binder.Hosting;

/// <summary>Serves for as long as the host's other services run, so that a handler can rely on them: last to start, first to stop.</summary>
internal sealed class BinderLifetime(BinderEndpoint endpoint, IEnumerable<PublishedService> services, IServiceProvider provider, ILoggerFactory loggers)
    : IHostedLifecycleService
{
    private readonly ILogger _logger = loggers.CreateLogger(Log.Category);

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    // The host tells systemd that it is ready only after this.
    public Task StartedAsync(CancellationToken cancellationToken) => Task.Run(Publish, cancellationToken).WaitAsync(cancellationToken);

    public async Task StoppingAsync(CancellationToken cancellationToken)
    {
        await endpoint.RunAsync(new CancellationToken(canceled: true)).WaitAsync(cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (endpoint.Runtime().CallsInFlight is > 0 and var left)
        {
            _logger.CallsAbandoned(left);
        }
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    // Not sooner, as other services may use their clients while they stop.
    public Task StoppedAsync(CancellationToken cancellationToken)
    {
        endpoint.Dispose();
        return Task.CompletedTask;
    }

    private void Publish()
    {
        foreach (PublishedService service in services)
        {
            endpoint.Services.Add(service.Name, service.Resolve(provider), service.Options);
            _logger.Published(service.Name, endpoint.Address);
        }
    }
}
