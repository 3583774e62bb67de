namespace Binder;

/// <summary>The client's side of <c>android.os.IServiceManager</c>, for any version.</summary>
internal sealed class AndroidManagerConnection(IBinder manager, ParcelFormat format) : ManagerConnection
{
    /// <summary>Android 9 and 10 list one name per call, so a manager that never runs out needs a bound.</summary>
    private const int MaxListedOneByOne = 65_536;

    private readonly AndroidRelease _release = format.Release;

    public override IBinder Binder => manager;

    public override bool HasNotifications => Has(ManagerMethod.RegisterForNotifications);

    private bool HasStatus => _release.Lookup != LookupReply.NoStatus;

    public override void Add(string name, IBinder service, ServiceOptions options, CallDeadline deadline)
    {
        if (options.IsLazy)
        {
            Require(ManagerMethod.RegisterClientCallback);
        }

        using ParcelWriter data = Request(ManagerMethod.AddService, name);
        data.WriteBinder(service);
        data.WriteBoolean(options.AllowIsolated);
        data.WriteInt32((options.DumpPriority == DumpPriority.Default ? AndroidManager.DefaultPriority : (int)options.DumpPriority)
            | (options.IsLazy && _release.Lookup == LookupReply.UnionOfMetadata ? AndroidManager.LazyFlag : 0));
        try
        {
            Call(ManagerMethod.AddService, data, deadline).Dispose();
        }
        catch (BinderException exception) when (exception.Status == BinderStatus.PermissionDenied)
        {
            throw new RemoteException(ExceptionCode.Security, $"The service manager refused '{UntrustedText.Escape(name)}': the name is invalid, or not for this user.");
        }
    }

    public override IBinder? Find(string name, bool start, CallDeadline deadline)
    {
        ManagerMethod newer = start ? ManagerMethod.GetService2 : ManagerMethod.CheckService2;
        ManagerMethod method = Has(newer) ? newer : start ? ManagerMethod.GetService : ManagerMethod.CheckService;
        using ParcelWriter data = Request(method, name);
        using ParcelReader reply = Call(method, data, deadline);
        return _release.Lookup switch
        {
            LookupReply.NoStatus when reply.Length <= 4 => null,
            LookupReply.NoStatus or LookupReply.Binder => reply.ReadNullableBinder(),
            _ => ReadServiceUnion(reply, name),
        };
    }

    public override string[] List(CallDeadline deadline)
    {
        if (!HasStatus)
        {
            return ListOneByOne(deadline);
        }

        using ParcelWriter data = Request(ManagerMethod.ListServices);
        data.WriteInt32(AndroidManager.AllPriorities);
        using ParcelReader reply = Call(ManagerMethod.ListServices, data, deadline);
        return reply.ReadArray(static names => names.ReadString());
    }

    public override ServiceInfo[] GetDebugInfo(CallDeadline deadline)
    {
        using ParcelWriter data = Request(ManagerMethod.GetServiceDebugInfo);
        using ParcelReader reply = Call(ManagerMethod.GetServiceDebugInfo, data, deadline);
        return reply.ReadArray(ServiceInfo.Read);
    }

    public override bool IsDeclared(string name, CallDeadline deadline)
    {
        using ParcelWriter data = Request(ManagerMethod.IsDeclared, name);
        using ParcelReader reply = Call(ManagerMethod.IsDeclared, data, deadline);
        return reply.ReadBoolean();
    }

    public override string[] GetDeclaredInstances(string descriptor, CallDeadline deadline)
    {
        using ParcelWriter data = Request(ManagerMethod.GetDeclaredInstances, descriptor);
        using ParcelReader reply = Call(ManagerMethod.GetDeclaredInstances, data, deadline);
        return reply.ReadArray(static names => names.ReadString());
    }

    public override Action<CallDeadline> Subscribe(string name, Action<IBinder> registered, CallDeadline deadline)
    {
        var callback = new Callback(AndroidManager.ServiceCallback, arguments =>
        {
            arguments.BorrowString();
            registered(arguments.ReadBinder());
        });
        CallWithObjects(ManagerMethod.RegisterForNotifications, name, [callback], deadline);
        return later => CallWithObjects(ManagerMethod.UnregisterForNotifications, name, [callback], later);
    }

    public override void WatchClients(string name, IBinder service, Action<bool> changed, CallDeadline deadline)
    {
        var callback = new Callback(AndroidManager.ClientCallback, arguments =>
        {
            arguments.ReadBinder().Release();
            changed(arguments.ReadBoolean());
        });
        CallWithObjects(ManagerMethod.RegisterClientCallback, name, [service, callback], deadline);
    }

    public override bool TryUnregister(string name, IBinder service, CallDeadline deadline)
    {
        try
        {
            CallWithObjects(ManagerMethod.TryUnregisterService, name, [service], deadline);
            return true;
        }
        catch (RemoteException exception) when (exception.Code == ExceptionCode.IllegalState)
        {
            return false;
        }
    }

    /// <summary>Reads by shape, not by version: QPR1 and QPR2 share their codes, and vendors mix them.</summary>
    private static IBinder? ReadServiceUnion(ParcelReader reply, string name)
    {
        if (reply.ReadInt32() == 0)
        {
            return null;
        }

        if (reply.ReadInt32() != AndroidManager.ServiceField)
        {
            IBinder? accessor = reply.ReadNullableBinder();
            accessor?.Release();
            return accessor is null ? null : throw new BinderException(BinderStatus.InvalidOperation,
                $"'{UntrustedText.Escape(name)}' is served over a socket, through an accessor. Open that socket's address instead.");
        }

        if (reply.BorrowBytes()[reply.Position..] is [1, 0, 0, 0, ..])
        {
            reply.ReadInt32();
            reply.BeginSized();
        }

        return reply.ReadNullableBinder();
    }

    private string[] ListOneByOne(CallDeadline deadline)
    {
        List<string> names = [];
        while (names.Count < MaxListedOneByOne)
        {
            using ParcelWriter data = Request(ManagerMethod.ListServices);
            data.WriteInt32(names.Count);
            data.WriteInt32(AndroidManager.AllPriorities);
            try
            {
                using ParcelReader reply = Call(ManagerMethod.ListServices, data, deadline);
                names.Add(reply.ReadString());
            }
            catch (BinderException exception) when (exception.Status == BinderStatus.PermissionDenied)
            {
                break;
            }
        }

        return [.. names];
    }

    private bool Has(ManagerMethod method) => _release.CodeOf(method) != 0;

    private void Require(ManagerMethod method)
    {
        if (!Has(method))
        {
            throw new BinderException(BinderStatus.InvalidOperation, $"The service manager of {format.Version} has no {method}.");
        }
    }

    private ParcelWriter Request(ManagerMethod method, string? name = null)
    {
        Require(method);
        ParcelWriter data = Parcel.Create(format);
        data.WriteInterfaceToken(AndroidManager.Descriptor);
        data.Buffer.Method = method.ToString();
        if (name is not null)
        {
            data.WriteString(name);
        }

        return data;
    }

    private void CallWithObjects(ManagerMethod method, string name, ReadOnlySpan<IBinder> objects, CallDeadline deadline)
    {
        using ParcelWriter data = Request(method, name);
        foreach (IBinder binder in objects)
        {
            data.WriteBinder(binder);
        }

        Call(method, data, deadline).Dispose();
    }

    private ParcelReader Call(ManagerMethod method, ParcelWriter data, CallDeadline deadline) => Send(_release.CodeOf(method), data, deadline, HasStatus);
}
