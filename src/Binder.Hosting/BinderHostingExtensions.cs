using Binder;
using Binder.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Hosting.Systemd;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds Binder to a host.</summary>
public static class BinderHostingExtensions
{
    private const string Section = "Binder";

    /// <summary>Adds one <see cref="BinderEndpoint"/>, which belongs to the host, and under systemd reports readiness. Further calls add to the first.</summary>
    /// <param name="services">The host's services.</param>
    /// <param name="address">
    /// As for <see cref="BinderEndpoint.Open"/>. The configuration's <c>Binder:Address</c> overrides it. With neither, it is the
    /// environment variable <c>BINDER_ADDRESS</c>, else <c>/dev/binder</c>.
    /// </param>
    /// <param name="configure">Changes the settings, after the configuration section <c>Binder</c> has been applied.</param>
    public static BinderBuilder AddBinder(this IServiceCollection services, string? address = null, Action<BinderEndpointOptions>? configure = null)
    {
        ArgumentNullException.ThrowIfNull(services);
        if (!services.Any(service => service.ServiceType == typeof(BinderEndpoint)))
        {
            AddEndpoint(services);
            AddReadiness(services);
        }

        if (address is not null)
        {
            services.AddSingleton(new DefaultAddress(address));
        }

        if (configure is not null)
        {
            services.Configure(configure);
        }

        return new BinderBuilder(services);
    }

    /// <summary>Adds a check that is unhealthy when the manager or one of the host's services is missing, and degraded when a client's service is.</summary>
    /// <param name="builder">The host's health checks.</param>
    /// <param name="name">The name of the check.</param>
    /// <param name="tags">Tags by which to select the check.</param>
    public static IHealthChecksBuilder AddBinder(this IHealthChecksBuilder builder, string name = "binder", IEnumerable<string>? tags = null) =>
        builder.AddCheck<BinderHealthCheck>(name, failureStatus: null, tags ?? []);

    private static string AddressOf(IServiceProvider provider) =>
        provider.GetService<IConfiguration>()?[$"{Section}:Address"] is { Length: > 0 } configured ? configured
        : provider.GetService<DefaultAddress>() is { } given ? given.Address
        : Environment.GetEnvironmentVariable("BINDER_ADDRESS") is { Length: > 0 } inherited ? inherited
        : "/dev/binder";

    private static void AddEndpoint(IServiceCollection services)
    {
        services.AddLogging();
        services.AddOptions<BinderEndpointOptions>()
            .Configure<IServiceProvider>((options, provider) => provider.GetService<IConfiguration>()?.GetSection(Section).Bind(options))
            .PostConfigure<ILoggerFactory>((options, loggers) => options.OnWarning = loggers.CreateLogger(Log.Category).Report + options.OnWarning);
        services.AddSingleton(provider => BinderEndpoint.Open(AddressOf(provider), provider.GetRequiredService<IOptions<BinderEndpointOptions>>().Value));
        services.AddHostedService<BinderLifetime>();
    }

    private static void AddReadiness(IServiceCollection services)
    {
        services.AddSystemd();

        // AddSystemd looks for systemd as the parent, and so misses a unit that starts the program through a script or a container.
        if (OperatingSystem.IsLinux() && !SystemdHelpers.IsSystemdService() && Environment.GetEnvironmentVariable("NOTIFY_SOCKET") is { Length: > 0 })
        {
            services.TryAddSingleton<ISystemdNotifier, SystemdNotifier>();
            services.AddSingleton<IHostLifetime, SystemdLifetime>();
        }
    }

    private sealed record DefaultAddress(string Address);
}
