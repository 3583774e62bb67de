namespace Binder;

/// <summary>Finds the manager. Null when none is running.</summary>
internal delegate ManagerConnection? ManagerConnector(CallDeadline deadline);

/// <summary>The protocol of one running manager, from when it is found until it dies. Its death shows as <see cref="DeadObjectException"/>.</summary>
internal abstract class ManagerConnection : IDisposable
{
    /// <summary>The manager's object, whose death ends this connection.</summary>
    public abstract IBinder Binder { get; }

    /// <summary>False for Android 9 and 10, where waiting has to poll.</summary>
    public virtual bool HasNotifications => true;

    /// <summary>The caller keeps its reference to <paramref name="service"/>.</summary>
    public abstract void Add(string name, IBinder service, ServiceOptions options, CallDeadline deadline);

    /// <summary>A reference for the caller to own, or null. With <paramref name="start"/>, Android also starts a lazy service.</summary>
    public abstract IBinder? Find(string name, bool start, CallDeadline deadline);

    public abstract string[] List(CallDeadline deadline);

    public abstract ServiceInfo[] GetDebugInfo(CallDeadline deadline);

    public abstract bool IsDeclared(string name, CallDeadline deadline);

    public abstract string[] GetDeclaredInstances(string descriptor, CallDeadline deadline);

    /// <summary>Has each registration of the name, the present one first, given to <paramref name="registered"/> to own. Returns how to stop.</summary>
    public abstract Action<CallDeadline> Subscribe(string name, Action<IBinder> registered, CallDeadline deadline);

    /// <summary>Has the manager report whether a service that this process registered has clients.</summary>
    public abstract void WatchClients(string name, IBinder service, Action<bool> changed, CallDeadline deadline);

    /// <summary>Removes a lazy service, unless a client has turned up.</summary>
    public abstract bool TryUnregister(string name, IBinder service, CallDeadline deadline);

    public virtual void Dispose() => Binder.Release();

    /// <summary>Calls the manager, and gives the reply after its status, if the protocol has one.</summary>
    protected ParcelReader Send(uint code, ParcelWriter data, CallDeadline deadline, bool hasStatus)
    {
        // A manager in this process is called directly, and must not take whoever this thread is serving for its caller.
        using IDisposable? self = Binder.Proxy is null ? BinderCall.ClearCaller() : null;
        ParcelReader reply = Binder.Transact(code, data, deadline.ToOptions());
        try
        {
            if (hasStatus)
            {
                reply.EnsureSuccess();
            }

            return reply;
        }
        catch
        {
            reply.Dispose();
            throw;
        }
    }

    /// <summary>An interface of one method, which the manager calls.</summary>
    protected sealed class Callback(string descriptor, Action<ParcelReader> handle) : LocalBinder(descriptor)
    {
        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
        {
            if (code != 1)
            {
                return BinderStatus.UnknownTransaction;
            }

            data.EnforceInterface(InterfaceDescriptor);
            handle(data);
            return BinderStatus.Ok;
        }
    }
}
