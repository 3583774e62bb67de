using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;

namespace Binder.SocketManager;

/// <summary>An endpoint's direct dealings with others, which outlast any manager: the services that it offers, and its sessions with providers.</summary>
/// <remarks>As an object, it is the root of every session that comes in by a door, and gives out services for their tickets.</remarks>
internal sealed class SocketDirectory : InlineBinder, IDisposable
{
    private readonly Lock _lock = new();
    private readonly ConditionalWeakTable<LocalBinder, Publication> _publications = [];

    /// <summary>Weak, so that a service whose name has passed to another can be collected.</summary>
    private readonly Dictionary<string, WeakReference<Publication>> _tickets = [];

    /// <summary>One session for each provider, so that two lookups of an object give equal references, and either can be sent back to it.</summary>
    private readonly Dictionary<Provider, RpcProxy> _providers = [];
    private int _pruneAt = 64;

    public SocketDirectory(RpcHost host)
        : base(ManagerProtocol.Directory)
    {
        Host = host;
        Doors = new Doors(new RpcServer(host, this));
    }

    public RpcHost Host { get; }

    public Doors Doors { get; }

    public string Id { get; } = ManagerProtocol.NewSecret();

    public Publication Publish(LocalBinder service)
    {
        lock (_lock)
        {
            if (!_publications.TryGetValue(service, out Publication? publication))
            {
                PruneTickets();
                _publications.Add(service, publication = new Publication(this, service));
                _tickets.Add(publication.Ticket, new WeakReference<Publication>(publication));
            }

            return publication;
        }
    }

    /// <summary>Gets the service that an offer stands for. Null if its provider has died, or no longer has it.</summary>
    /// <param name="name">For messages.</param>
    /// <param name="offer">From the manager.</param>
    /// <param name="deadline">For all of it.</param>
    /// <param name="introduce">Has the manager pass a door to the provider, and says whether it did.</param>
    public IBinder? Redeem(string name, Offer offer, CallDeadline deadline, Func<SafeHandle, bool> introduce)
    {
        if (offer.Provider.Id == Id)
        {
            return ServiceFor(offer.Ticket);
        }

        using BinderProxy? provider = SessionWith(offer.Provider) ?? Connect(name, offer.Provider, deadline, introduce);
        if (provider is null)
        {
            return null;
        }

        try
        {
            using ParcelWriter data = provider.CreateRequest(ManagerProtocol.Directory);
            data.WriteString(offer.Ticket);
            using ParcelReader reply = provider.Transact(ManagerProtocol.OnlyCode, data, deadline.ToOptions());
            reply.EnsureSuccess();
            return reply.ReadNullableBinder();
        }
        catch (DeadObjectException)
        {
            // It must not be taken for the manager's death.
            return null;
        }
    }

    public void Dispose() => Doors.Dispose();

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        if (code != ManagerProtocol.OnlyCode)
        {
            return BinderStatus.UnknownTransaction;
        }

        data.EnforceInterface(ManagerProtocol.Directory);
        reply.WriteStatus(ReplyStatus.Ok);
        reply.WriteNullableBinder(ServiceFor(ManagerProtocol.ReadSecret(data)));
        return BinderStatus.Ok;
    }

    private LocalBinder? ServiceFor(string ticket)
    {
        lock (_lock)
        {
            return _tickets.GetValueOrDefault(ticket)?.TryGetTarget(out Publication? publication) == true ? publication!.Service : null;
        }
    }

    private void PruneTickets()
    {
        if (_tickets.Count >= _pruneAt)
        {
            foreach ((string ticket, WeakReference<Publication> publication) in _tickets)
            {
                _ = !publication.TryGetTarget(out _) && _tickets.Remove(ticket);
            }

            _pruneAt = Math.Max(64, _tickets.Count * 2);
        }
    }

    private BinderProxy? SessionWith(Provider provider)
    {
        lock (_lock)
        {
            return _providers.GetValueOrDefault(provider) is { Session.HasEnded: false } root ? root.Copy() : null;
        }
    }

    private BinderProxy? Connect(string name, Provider provider, CallDeadline deadline, Func<SafeHandle, bool> introduce)
    {
        DoorDialer dialer = DoorDialer.Create($"the service '{UntrustedText.Escape(name)}'", provider.Identity, out SafeFileHandle farEnd);
        RpcProxy? made = null;
        try
        {
            using (farEnd)
            {
                if (!introduce(farEnd))
                {
                    return null;
                }
            }

            made = TryStartSession(dialer, deadline);
            return made is null ? null : Keep(provider, made);
        }
        finally
        {
            if (made is null)
            {
                dialer.Dispose();
            }
        }
    }

    private RpcProxy? TryStartSession(DoorDialer dialer, CallDeadline deadline)
    {
        try
        {
            return RpcClient.Connect(Host, dialer, in deadline);
        }
        catch (DeadObjectException)
        {
            return null;
        }
    }

    /// <summary>Of threads that race to connect, the first to finish wins.</summary>
    private BinderProxy Keep(Provider provider, RpcProxy made)
    {
        BinderProxy copy;
        RpcProxy? winner;
        lock (_lock)
        {
            if (!_providers.TryGetValue(provider, out winner) || winner.Session.HasEnded)
            {
                _providers[provider] = winner = made;
            }

            copy = winner.Copy();
        }

        if (winner == made)
        {
            made.LinkToDeath(() => Forget(provider, made));
        }
        else
        {
            made.Session.Dispose();
            made.Dispose();
        }

        return copy;
    }

    private void Forget(Provider provider, RpcProxy root)
    {
        lock (_lock)
        {
            _ = _providers.GetValueOrDefault(provider) == root && _providers.Remove(provider);
        }

        root.Dispose();
    }
}

/// <summary>What the manager holds in place of a service: it takes the doors of the service's clients.</summary>
internal sealed class Publication(SocketDirectory directory, LocalBinder service) : InlineBinder(ManagerProtocol.Publication)
{
    public LocalBinder Service => service;

    public string Ticket { get; } = ManagerProtocol.NewSecret();

    public bool HasClients => Array.Exists(directory.Host.Sessions, session => session.Objects.IsExported(service));

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        if (code != ManagerProtocol.OnlyCode)
        {
            return BinderStatus.UnknownTransaction;
        }

        data.EnforceInterface(ManagerProtocol.Publication);
        using SafeFileHandle door = data.ReadFileDescriptor();
        directory.Doors.Add(door);
        return BinderStatus.Ok;
    }
}
