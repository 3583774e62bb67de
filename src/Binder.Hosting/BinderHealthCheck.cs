using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Binder.Hosting;

/// <summary>Asks the manager, as a client would, and pings the services that the host calls.</summary>
internal sealed class BinderHealthCheck(
    BinderEndpoint endpoint, IEnumerable<PublishedService> published, IEnumerable<UsedService> used, IServiceProvider provider) : IHealthCheck
{
    public Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default) =>
        Task.Run(() => Check(context.Registration.FailureStatus, cancellationToken), cancellationToken).WaitAsync(cancellationToken);

    private HealthCheckResult Check(HealthStatus failure, CancellationToken cancellation)
    {
        if (endpoint.Runtime().IsDraining)
        {
            return new HealthCheckResult(failure, "The endpoint is shutting down.");
        }

        try
        {
            IReadOnlyList<string> names = endpoint.Services.List();
            if (published.Where(service => !IsRegistered(service)).Select(service => service.Name).ToArray() is [_, ..] missing)
            {
                return new HealthCheckResult(failure, $"Not registered, or taken over by another process: {string.Join(", ", missing)}.");
            }

            return used.Select(service => service.Name).Where(name => !Answers(name, cancellation)).ToArray() is [_, ..] silent
                ? HealthCheckResult.Degraded($"Not answering: {string.Join(", ", silent)}.")
                : HealthCheckResult.Healthy($"The manager on {endpoint.Address} has {names.Count} services.");
        }
        catch (Exception exception) when (exception is BinderException or ObjectDisposedException)
        {
            return new HealthCheckResult(failure, exception.Message, exception);
        }
    }

    private bool IsRegistered(PublishedService service)
    {
        IBinder? found = endpoint.Services.Check(service.Name);
        found?.Release();
        return ReferenceEquals(found, service.Resolve(provider));
    }

    private bool Answers(string name, CancellationToken cancellation)
    {
        try
        {
            using var service = new OwnedBinder(endpoint.Services.Check(name));
            return service.Binder?.Ping(new() { Timeout = endpoint.Runtime().Options.LookupTimeout, CancellationToken = cancellation }) == BinderStatus.Ok;
        }
        catch (BinderException)
        {
            return false;
        }
    }
}
