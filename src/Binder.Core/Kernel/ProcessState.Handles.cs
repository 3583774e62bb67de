namespace Binder;

// The context manager, and references by handle number.
public sealed partial class ProcessState
{
    /// <summary>The service manager's object, which the caller owns; null when none is running. In the manager's process, the local object.</summary>
    /// <exception cref="BinderException">There is a manager, but it does not answer within <see cref="BinderEndpointOptions.LookupTimeout"/>.</exception>
    public IBinder? GetContextObject() => GetContextObject(new CallDeadline(Runtime.Options.LookupTimeout));

    /// <summary>Makes <paramref name="manager"/> the object that every process on the device reaches as handle 0.</summary>
    /// <exception cref="BinderException">The role is taken, or belongs to another user.</exception>
    public void BecomeContextManager(LocalBinder manager)
    {
        ArgumentNullException.ThrowIfNull(manager);
        ObjectDisposedException.ThrowIf(!Connection.TryEnter(), this);
        int error;
        lock (LocalObjects)
        {
            // The object must be in place before the first call can come.
            LocalBinder? previous = LocalObjects.ContextObject;
            LocalObjects.ContextObject = previous ?? manager;
            var flat = new FlatObject { Flags = manager.AcceptsFileDescriptors ? FlatObject.AcceptsFds : 0 };
            error = Connection.Control(Ioctl.SetContextManagerExt, ref flat);
            error = error == Errno.Invalid ? Connection.Control(Ioctl.SetContextManager, ref flat) : error;
            LocalObjects.ContextObject = error == 0 ? manager : previous;
        }

        Connection.Exit();
        if (error != 0)
        {
            throw error switch
            {
                Errno.Busy => new BinderException(BinderStatus.AlreadyExists, $"'{Device}' has a service manager already. Use it, stop it, or take another device."),
                Errno.NotPermitted or Errno.AccessDenied => new BinderException(BinderStatus.PermissionDenied,
                    $"This user may not be the service manager of '{Device}': the driver keeps the role for the first user that had it. Run as that user."),
                _ => new BinderException(BinderStatus.FailedTransaction, $"Cannot become the service manager of '{Device}': {Libc.Describe(error)}."),
            };
        }
    }

    /// <summary>The driver's number for a reference that came through this device; null for any other object. Numbers are reused once released.</summary>
    public uint? GetHandle(IBinder binder) => binder is KernelProxy { IsDisposed: false } proxy && proxy.Process == this ? proxy.Handle.Number : null;

    /// <summary>A new reference, which the caller owns; null unless this process holds a strong one on that handle. Handle 0 is the manager.</summary>
    public IBinder? GetStrongProxyForHandle(uint handle)
    {
        var id = new HandleId(handle, 0);
        return handle == 0 ? GetContextObject() : Handles.AttemptIncStrong(ref id) ? new KernelProxy(this, id) : null;
    }

    /// <summary>A new weak reference, which the caller owns; null unless this process holds a reference of either kind on that handle.</summary>
    public WeakBinder? GetWeakProxyForHandle(uint handle)
    {
        var id = new HandleId(handle, 0);
        return Handles.AttemptIncWeak(ref id) ? new WeakBinder(this, id) : null;
    }

    internal IBinder? GetContextObject(in CallDeadline deadline)
    {
        ObjectDisposedException.ThrowIf(Connection.IsShutDown, this);
        if (LocalObjects.ContextObject is { } local)
        {
            return local;
        }

        if (!PingManager(deadline))
        {
            Handles.RetireManager(generation: 0)?.PublishDeath();
            return null;
        }

        if (!Handles.TryAcquire(0, out HandleId handle))
        {
            throw new BinderException(BinderStatus.NoMemory, "This process holds too many remote objects. Dispose some, or raise MaxProxies.");
        }

        // The driver ignores an acquire if the manager has just died. This second ping then retires the handle.
        var manager = new KernelProxy(this, handle);
        if (manager.Ping(deadline.ToOptions()) != BinderStatus.DeadObject)
        {
            return manager;
        }

        manager.Dispose();
        return null;
    }

    /// <summary>For the manager: how many processes, this one included, hold the object, plus calls under way to it. Null if unknown.</summary>
    internal int? CountHolders(IBinder binder)
    {
        if (GetHandle(binder) is not { } handle || !Connection.TryEnter())
        {
            return null;
        }

        var info = new NodeInfo(handle, 0, 0);
        int error = Connection.Control(Ioctl.GetNodeInfoForRef, ref info);
        Connection.Exit();
        return error == 0 ? (int)info.StrongCount : null;
    }

    private bool PingManager(in CallDeadline deadline)
    {
        using ParcelWriter empty = Parcel.Create(Format);
        CallResult result = Transact(0, MetaCodes.Ping, empty.Buffer, oneWay: false, deadline, out ParcelReader reply);
        reply.Dispose();
        return result.Status switch
        {
            BinderStatus.Ok => true,
            BinderStatus.DeadObject => false,
            BinderStatus.TimedOut => throw new BinderTimeoutException($"The service manager on '{Device}' does not answer. It may be stopped or stuck."),
            _ => throw result.ToException(MetaCodes.Ping, empty.Buffer, deadline.Token),
        };
    }
}
