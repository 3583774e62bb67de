using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Logging;

namespace Binder.Hosting;

/// <summary>Names the services that a host publishes, and those that it calls.</summary>
public sealed class BinderBuilder
{
    private readonly IServiceCollection _services;

    internal BinderBuilder(IServiceCollection services) => _services = services;

    /// <summary>Publishes a singleton when the host has started its other services. To make it with a factory, register that first.</summary>
    /// <typeparam name="TService">A class that derives from a generated stub.</typeparam>
    /// <param name="name">As for <see cref="ServiceManager.Add"/>.</param>
    /// <param name="options">Android's settings for it.</param>
    public BinderBuilder AddService<[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)] TService>(
        string name, ServiceOptions options = default)
        where TService : LocalBinder
    {
        CheckName(name);
        if (Registered<PublishedService>().Any(other => other.Name == name))
        {
            throw new ArgumentException($"A service named '{name}' has been added already.", nameof(name));
        }

        _services.TryAddSingleton<TService>();
        _services.AddSingleton(new PublishedService(name, options, provider => provider.GetRequiredService<TService>()));
        return this;
    }

    /// <summary>Makes <typeparamref name="TInterface"/> injectable, as a client that follows <paramref name="name"/> across restarts.</summary>
    /// <typeparam name="TInterface">A generated interface. For several services of one interface, inject it with the name as its key.</typeparam>
    /// <param name="name">The name of the service.</param>
    /// <remarks>
    /// A call waits for the service, up to <see cref="BinderEndpointOptions.LookupTimeout"/>. One that the service's death cuts short throws
    /// <see cref="DeadObjectException"/> and is never repeated. The client belongs to the host, so do not dispose it.
    /// </remarks>
    public BinderBuilder AddClient<TInterface>(string name)
        where TInterface : class, IBinderInterface<TInterface>
    {
        CheckName(name);
        if (!Registered<UsedService>().Any(other => other.Name == name))
        {
            _services.AddSingleton(new UsedService(name));
            _services.AddKeyedSingleton(name, (provider, _) => new ServiceTracker(
                provider.GetRequiredService<BinderEndpoint>(), name, provider.GetRequiredService<ILoggerFactory>().CreateLogger(Log.Category)));
        }

        _services.TryAddKeyedSingleton(name, (provider, _) => new FollowingProxy(provider.GetRequiredKeyedService<ServiceTracker>(name)).As<TInterface>());
        _services.TryAddSingleton(provider => provider.GetRequiredKeyedService<TInterface>(name));
        return this;
    }

    private static void CheckName(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        if (!ServiceNames.IsValid(name, anyCharacter: true))
        {
            throw new ArgumentException(ServiceNames.Explain(name), nameof(name));
        }
    }

    private IEnumerable<T> Registered<T>() => _services.Where(service => !service.IsKeyedService).Select(service => service.ImplementationInstance).OfType<T>();
}

internal sealed record PublishedService(string Name, ServiceOptions Options, Func<IServiceProvider, LocalBinder> Resolve);

internal sealed record UsedService(string Name);
