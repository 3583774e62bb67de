using System.Runtime.InteropServices;
using Binder.Rpc;

namespace Binder.SocketManager;

/// <summary>The client's side of the socket manager's protocol.</summary>
internal sealed class SocketManagerConnection : ManagerConnection
{
    private readonly SocketDirectory _directory;
    private readonly Dictionary<string, ClientReporter> _reporters = [];
    private bool _isDisposed;

    private SocketManagerConnection(IBinder manager, SocketDirectory directory) => (Binder, _directory) = (manager, directory);

    private delegate void Arguments(ParcelWriter data);

    public override IBinder Binder { get; }

    public override bool HasNotifications => Runtime.Options.MaxIncomingConnections != 0;

    private BinderRuntime Runtime => _directory.Host.Runtime;

    /// <summary>Takes over the root object of a session, and the session, if that is a manager.</summary>
    public static SocketManagerConnection Open(IBinder root, SocketDirectory directory, CallDeadline deadline)
    {
        var connection = new SocketManagerConnection(root, directory);
        try
        {
            // Asked first, since the manager's codes could mean anything to another object.
            string descriptor = root.GetInterfaceDescriptor(deadline.ToOptions());
            return descriptor == ManagerProtocol.Manager ? connection : throw new BinderException(BinderStatus.InvalidOperation,
                $"'{UntrustedText.Escape(directory.Host.Runtime.Address)}' is not a service manager: it serves one object, a " +
                $"'{UntrustedText.Escape(descriptor)}'. Reach that with GetRootObject.");
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    public override void Add(string name, IBinder service, ServiceOptions options, CallDeadline deadline)
    {
        if (!HasNotifications)
        {
            throw new BinderException(BinderStatus.InvalidOperation, "A service gets its clients through an incoming connection. Raise MaxIncomingConnections above zero.");
        }

        Publication publication = PublicationOf(service);
        Call(SocketManagerMethod.Add, name, deadline, data =>
        {
            data.WriteBinder(publication);
            data.WriteString(_directory.Id);
            data.WriteString(publication.Ticket);
        }).Dispose();
    }

    public override IBinder? Find(string name, bool start, CallDeadline deadline)
    {
        // The name may pass to another provider between the lookup and the introduction.
        for (Offer? previous = null; ;)
        {
            Offer? offer;
            using (ParcelReader reply = Call(SocketManagerMethod.Find, name, deadline))
            {
                reply.ReadInt32();
                reply.BeginSized();
                offer = Offer.Read(reply);
                if (offer is null || offer == previous)
                {
                    return reply.ReadBoolean() ? Binder.Duplicate() : null;
                }
            }

            if (Redeem(name, previous = offer, deadline) is { } service)
            {
                return service;
            }
        }
    }

    public override string[] List(CallDeadline deadline) => Array.ConvertAll(GetDebugInfo(deadline), static service => service.Name);

    public override ServiceInfo[] GetDebugInfo(CallDeadline deadline)
    {
        using ParcelReader reply = Call(SocketManagerMethod.List, name: null, deadline);
        return reply.ReadArray(ServiceInfo.Read);
    }

    public override bool IsDeclared(string name, CallDeadline deadline)
    {
        using ParcelReader reply = Call(SocketManagerMethod.IsDeclared, name, deadline);
        return reply.ReadBoolean();
    }

    public override string[] GetDeclaredInstances(string descriptor, CallDeadline deadline)
    {
        using ParcelReader reply = Call(SocketManagerMethod.GetDeclaredInstances, descriptor, deadline);
        return reply.ReadArray(static list => list.ReadString());
    }

    public override Action<CallDeadline> Subscribe(string name, Action<IBinder> registered, CallDeadline deadline)
    {
        var callback = new Callback(ManagerProtocol.ServiceCallback, data =>
        {
            data.BorrowString();
            if (RedeemAnnounced(name, Offer.Read(data)) is { } service)
            {
                registered(service);
            }
        });
        Call(SocketManagerMethod.Subscribe, name, deadline, data => data.WriteBinder(callback)).Dispose();
        return later => Call(SocketManagerMethod.Unsubscribe, name, later, data => data.WriteBinder(callback)).Dispose();
    }

    public override void WatchClients(string name, IBinder service, Action<bool> changed, CallDeadline deadline)
    {
        Publication publication = PublicationOf(service);
        using ParcelReader reply = Call(SocketManagerMethod.WatchClients, name, deadline, data =>
        {
            data.WriteBinder(publication);
            data.WriteBinder(new Callback(ManagerProtocol.ClientCallback, news => changed(news.ReadBoolean())));
        });

        // Twice for each of the manager's checks, so that a new client is reported before its lookup is forgotten.
        SetReporter(name, new ClientReporter(this, name, publication, Math.Max(1, reply.ReadInt32() / 2)));
    }

    public override bool TryUnregister(string name, IBinder service, CallDeadline deadline)
    {
        Publication publication = PublicationOf(service);
        if (publication.HasClients)
        {
            return false;
        }

        try
        {
            Call(SocketManagerMethod.TryUnregister, name, deadline, data => data.WriteBinder(publication)).Dispose();
        }
        catch (RemoteException refusal) when (refusal.Code == ExceptionCode.IllegalState)
        {
            return false;
        }

        SetReporter(name, null);
        return true;
    }

    public override void Dispose()
    {
        lock (_reporters)
        {
            _isDisposed = true;
            foreach (ClientReporter reporter in _reporters.Values)
            {
                reporter.Dispose();
            }
        }

        base.Dispose();
        (Binder as RpcProxy)?.Session.Dispose();
    }

    private Publication PublicationOf(IBinder service) => _directory.Publish(service as LocalBinder ?? throw new BinderException(
        BinderStatus.InvalidOperation, "Over sockets only a local object can be registered: this one belongs to a third process, which has to register it itself."));

    private IBinder? Redeem(string name, Offer offer, CallDeadline deadline) => _directory.Redeem(name, offer, deadline, door => Introduce(name, offer, door, deadline));

    /// <summary>Null if the provider or the manager has gone since. A new manager will announce the name again.</summary>
    private IBinder? RedeemAnnounced(string name, Offer? offer)
    {
        try
        {
            return offer is null ? Binder.Duplicate() : Redeem(name, offer, new CallDeadline(Runtime.Options.LookupTimeout));
        }
        catch (Exception exception) when (exception is DeadObjectException or ObjectDisposedException)
        {
            return null;
        }
    }

    private bool Introduce(string name, Offer offer, SafeHandle door, CallDeadline deadline)
    {
        const int pauseMilliseconds = 50;
        while (true)
        {
            try
            {
                using ParcelReader reply = Call(SocketManagerMethod.Introduce, name, deadline, data =>
                {
                    Offer.Write(data, offer);
                    data.WriteFileDescriptor(door);
                });
                return reply.ReadBoolean();
            }
            catch (RemoteException refusal) when (refusal.Code == ExceptionCode.IllegalState && (uint)deadline.RemainingMilliseconds > 2 * pauseMilliseconds)
            {
                // The manager waits only briefly for a provider, which on a busy machine is not long enough.
                Thread.Sleep(pauseMilliseconds);
            }
        }
    }

    private void SetReporter(string name, ClientReporter? reporter)
    {
        lock (_reporters)
        {
            _reporters.Remove(name, out ClientReporter? old);
            old?.Dispose();
            if (reporter is not null && (_isDisposed || !_reporters.TryAdd(name, reporter)))
            {
                reporter.Dispose();
            }
        }
    }

    /// <summary>Gives the reply after its status.</summary>
    private ParcelReader Call(SocketManagerMethod method, string? name, CallDeadline deadline, Arguments? arguments = null)
    {
        using ParcelWriter data = Binder.CreateRequest(ManagerProtocol.Manager);
        if (name is not null)
        {
            data.WriteString(name);
        }

        arguments?.Invoke(data);
        return Send((uint)method, data, deadline, hasStatus: true);
    }

    /// <summary>Tells the manager whether a lazy service has clients, which with no driver only its provider can see.</summary>
    private sealed class ClientReporter : IDisposable
    {
        private readonly Lock _lock = new();
        private readonly Timer _timer;
        private readonly CancellationTokenRegistration _stopping;
        private bool? _reported;

        public ClientReporter(SocketManagerConnection manager, string name, Publication publication, int milliseconds)
        {
            _timer = RpcHost.NewTimer(_ => Report(manager, name, publication), this);
            _timer.Change(0, milliseconds);
            _stopping = manager.Runtime.Stopping.UnsafeRegister(static timer => ((Timer)timer!).Dispose(), _timer);
        }

        public void Dispose()
        {
            _stopping.Unregister();
            _timer.Dispose();
        }

        private void Report(SocketManagerConnection manager, string name, Publication publication)
        {
            if (!_lock.TryEnter())
            {
                return;
            }

            try
            {
                bool hasClients = publication.HasClients;
                if (hasClients != _reported)
                {
                    _reported = null;
                    manager.Call(SocketManagerMethod.ReportClients, name, new CallDeadline(manager.Runtime.Options.LookupTimeout), data =>
                    {
                        data.WriteBinder(publication);
                        data.WriteBoolean(hasClients);
                    }).Dispose();
                    _reported = hasClients;
                }
            }
            catch (Exception exception) when (exception is BinderException or ObjectDisposedException)
            {
                // The next tick tries again, unless the manager's death has ended this.
            }
            finally
            {
                _lock.Exit();
            }
        }
    }
}
