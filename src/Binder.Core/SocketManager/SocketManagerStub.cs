using System.Runtime.CompilerServices;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;

namespace Binder.SocketManager;

/// <summary>The service manager of a Unix socket. It holds no service: for each name, only an object through which to reach the provider.</summary>
/// <remarks>It makes no two-way call, so a process that is stuck cannot make it wait for an answer.</remarks>
internal sealed class SocketManagerStub : LocalBinder, IRegistryNotifier
{
    /// <summary>The time-out applies only when the receiver's socket is full. After it, calls to that receiver fail at once.</summary>
    private static readonly CallOptions s_oneWay = new() { OneWay = true, Timeout = TimeSpan.FromMilliseconds(500) };

    /// <summary>By the object that a provider registered, for as long as the registry holds that.</summary>
    private readonly ConditionalWeakTable<object, Listing> _listings = [];
    private readonly ServiceRegistry _registry;
    private readonly int _clientCheckMilliseconds;

    public SocketManagerStub(BinderRuntime runtime, ServiceManagerOptions? options)
        : base(ManagerProtocol.Manager)
    {
        options ??= new ServiceManagerOptions();
        _registry = new ServiceRegistry(runtime, options, this, countHolders: publication => ListingOf(publication)?.HasClients == true ? 2 : 1);
        _registry.AddOwn(ManagerProtocol.OwnName, this, priority: 0);
        _clientCheckMilliseconds = (int)options.ClientCheckInterval.TotalMilliseconds;
    }

    public void Registered(IBinder callback, string name, IBinder service)
    {
        using ParcelWriter data = callback.CreateRequest(ManagerProtocol.ServiceCallback);
        data.WriteString(name);
        Offer.Write(data, ListingOf(service)?.Offer);
        callback.TryTransact(ManagerProtocol.OnlyCode, data, out _, s_oneWay);
    }

    public void ClientsChanged(IBinder callback, IBinder service, bool hasClients)
    {
        using ParcelWriter data = callback.CreateRequest(ManagerProtocol.ClientCallback);
        data.WriteBoolean(hasClients);
        callback.TryTransact(ManagerProtocol.OnlyCode, data, out _, s_oneWay);
    }

    protected override string? GetMethodName(uint code) => IsMethod(code) ? ((SocketManagerMethod)code).ToString() : null;

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        if (!IsMethod(code) && code != ManagerProtocol.GetVersionCode)
        {
            return BinderStatus.UnknownTransaction;
        }

        data.EnforceInterface(ManagerProtocol.Manager);
        reply.WriteStatus(ReplyStatus.Ok);
        if (code == ManagerProtocol.GetVersionCode)
        {
            reply.WriteInt32(ManagerProtocol.Version);
        }
        else
        {
            Serve((SocketManagerMethod)code, BinderCall.Caller, data, reply);
        }

        return BinderStatus.Ok;
    }

    private static bool IsMethod(uint code) => (SocketManagerMethod)code is >= SocketManagerMethod.Add and <= SocketManagerMethod.TryUnregister;

    private static object KeyOf(IBinder publication) => (publication as RpcProxy)?.Node ?? (object)publication;

    private Listing? ListingOf(IBinder? publication) => publication is not null && _listings.TryGetValue(KeyOf(publication), out Listing? listing) ? listing : null;

    private void Serve(SocketManagerMethod method, CallerIdentity caller, ParcelReader data, ParcelWriter reply)
    {
        string name = method == SocketManagerMethod.List ? "" : data.ReadString();
        switch (method)
        {
            case SocketManagerMethod.Find:
                using (var found = new OwnedBinder(_registry.Find(caller, name)?.Binder))
                {
                    reply.WriteInt32(1);
                    SizedBlock lookup = reply.BeginSized();
                    Offer.Write(reply, ListingOf(found.Binder)?.Offer);
                    reply.WriteBoolean(found.Binder == this);
                    reply.EndSized(lookup);
                }

                break;
            case SocketManagerMethod.Introduce:
                reply.WriteBoolean(Introduce(caller, name, data));
                break;
            case SocketManagerMethod.List:
                reply.WriteArray(_registry.List(caller, priorities: null), ServiceInfo.Write);
                break;
            case SocketManagerMethod.IsDeclared:
                reply.WriteBoolean(_registry.IsDeclared(caller, name));
                break;
            case SocketManagerMethod.GetDeclaredInstances:
                reply.WriteArray(_registry.GetDeclaredInstances(caller, name), static (list, instance) => list.WriteString(instance));
                break;
            default:
                ServeWithObject(method, caller, name, data, reply);
                break;
        }
    }

    private void ServeWithObject(SocketManagerMethod method, CallerIdentity caller, string name, ParcelReader data, ParcelWriter reply)
    {
        using var first = new OwnedBinder(data.ReadBinder());
        if (first.Binder == this)
        {
            throw new RemoteException(ExceptionCode.IllegalArgument, "The object has to be the caller's own.");
        }

        switch (method)
        {
            case SocketManagerMethod.Add:
                _listings.TryAdd(KeyOf(first.Binder), new Listing(new Offer(new Provider(ManagerProtocol.ReadSecret(data), caller), ManagerProtocol.ReadSecret(data))));
                _registry.Add(caller, name, first.Binder, priority: 0);
                break;
            case SocketManagerMethod.Subscribe:
                _registry.Subscribe(caller, name, first.Binder);
                break;
            case SocketManagerMethod.Unsubscribe:
                _registry.Unsubscribe(name, first.Binder);
                break;
            case SocketManagerMethod.WatchClients:
                using (var callback = new OwnedBinder(data.ReadBinder()))
                {
                    _registry.WatchClients(caller, name, first.Binder, callback.Binder);
                }

                reply.WriteInt32(_clientCheckMilliseconds);
                break;
            case SocketManagerMethod.ReportClients:
                ListingOf(first.Binder)?.HasClients = data.ReadBoolean();
                break;
            default:
                _registry.UnregisterUnused(caller, name, first.Binder);
                break;
        }
    }

    /// <summary>Passes a client's door on to the provider. False if the name is no longer that provider's, or it has died.</summary>
    private bool Introduce(CallerIdentity caller, string name, ParcelReader data)
    {
        Offer? offer = Offer.Read(data);
        using SafeFileHandle door = data.ReadFileDescriptor();
        if (Door.MakerOf(door) != caller)
        {
            // The provider takes the door's maker for the client.
            throw new RemoteException(ExceptionCode.Security, "A door is one end of a SOCK_SEQPACKET pair that the caller itself has made.");
        }

        using var found = new OwnedBinder(_registry.Find(caller, name)?.Binder);

        // Not the id alone, which another user who has taken the name since may have copied.
        if (offer is null || ListingOf(found.Binder)?.Offer.Provider != offer.Provider)
        {
            return false;
        }

        using ParcelWriter request = found.Binder.CreateRequest(ManagerProtocol.Publication);
        request.WriteFileDescriptor(door);
        return found.Binder.TryTransact(ManagerProtocol.OnlyCode, request, out _, s_oneWay) switch
        {
            BinderStatus.Ok => true,
            BinderStatus.DeadObject => false,
            var status => throw new RemoteException(ExceptionCode.IllegalState, $"The process of '{name}' is not taking connections ({status}). It may be stopped."),
        };
    }

    private sealed class Listing(Offer offer)
    {
        public Offer Offer => offer;

        /// <summary>For a lazy service: what its provider last reported.</summary>
        public bool HasClients { get; set; }
    }
}
