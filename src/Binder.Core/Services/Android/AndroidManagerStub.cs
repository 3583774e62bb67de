namespace Binder;

/// <summary>The server's side of <c>android.os.IServiceManager</c>, in the numbering and reply shapes of one Android version.</summary>
internal sealed class AndroidManagerStub : LocalBinder, IRegistryNotifier
{
    private readonly ParcelFormat _format;
    private readonly ServiceRegistry _registry;

    public AndroidManagerStub(BinderRuntime runtime, ServiceManagerOptions? options, ParcelFormat format, Func<IBinder, int?> countHolders)
        : base(AndroidManager.Descriptor)
    {
        _format = format;
        AcceptsFileDescriptors = false;
        _registry = new ServiceRegistry(runtime, options, this, countHolders) { AllowsAnyCharacter = !HasStatus };
        if (HasStatus)
        {
            _registry.AddOwn(AndroidManager.OwnName, this, AndroidManager.DefaultPriority);
        }
    }

    private bool HasStatus => _format.Release.Lookup != LookupReply.NoStatus;

    public void Registered(IBinder callback, string name, IBinder service)
    {
        using ParcelWriter data = Parcel.Create(_format);
        data.WriteInterfaceToken(AndroidManager.ServiceCallback);
        data.WriteString(name);
        data.WriteBinder(service);
        callback.TryTransact(AndroidManager.CallbackCode, data, out _, new CallOptions { OneWay = true });
    }

    public void ClientsChanged(IBinder callback, IBinder service, bool hasClients)
    {
        using ParcelWriter data = Parcel.Create(_format);
        data.WriteInterfaceToken(AndroidManager.ClientCallback);
        data.WriteBinder(service);
        data.WriteBoolean(hasClients);
        callback.TryTransact(AndroidManager.CallbackCode, data, out _, new CallOptions { OneWay = true });
    }

    protected override string? GetMethodName(uint code) => _format.Release.MethodOf(code)?.ToString();

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        ManagerMethod? method = _format.Release.MethodOf(code);
        if (!HasStatus)
        {
            return method is not null && TryServeWithoutStatus(method.Value, data, reply) ? BinderStatus.Ok : BinderStatus.PermissionDenied;
        }

        if (method is null)
        {
            return BinderStatus.UnknownTransaction;
        }

        data.EnforceInterface(AndroidManager.Descriptor);
        reply.WriteStatus(ReplyStatus.Ok);
        Serve(method.Value, BinderCall.Caller, data, reply);
        return BinderStatus.Ok;
    }

    private static void WriteNames(ParcelWriter reply, IReadOnlyList<string> names) => reply.WriteArray(names, static (list, name) => list.WriteString(name));

    private void Serve(ManagerMethod method, CallerIdentity caller, ParcelReader data, ParcelWriter reply)
    {
        string name = method is ManagerMethod.ListServices or ManagerMethod.GetServiceDebugInfo ? "" : data.ReadString();
        switch (method)
        {
            case ManagerMethod.GetService or ManagerMethod.GetService2 or ManagerMethod.CheckService or ManagerMethod.CheckService2:
                WriteLookup(method, _registry.Find(caller, name), reply);
                break;
            case ManagerMethod.AddService:
                Add(caller, name, data);
                break;
            case ManagerMethod.ListServices:
                WriteNames(reply, [.. _registry.List(caller, data.ReadInt32()).Select(service => service.Name)]);
                break;
            case ManagerMethod.GetServiceDebugInfo:
                reply.WriteArray(_registry.List(caller, priorities: null), ServiceInfo.Write);
                break;
            case ManagerMethod.IsDeclared:
                reply.WriteBoolean(_registry.IsDeclared(caller, name));
                break;
            case ManagerMethod.GetDeclaredInstances:
                WriteNames(reply, _registry.GetDeclaredInstances(caller, name));
                break;

            // APEX packages and remote HALs exist only on Android.
            case ManagerMethod.UpdatableViaApex:
                reply.WriteNullableString(null);
                break;
            case ManagerMethod.GetUpdatableNames or ManagerMethod.GetConnectionInfo:
                reply.WriteInt32(0);
                break;
            default:
                ServeWithObjects(method, caller, name, data);
                break;
        }
    }

    private void ServeWithObjects(ManagerMethod method, CallerIdentity caller, string name, ParcelReader data)
    {
        using var first = new OwnedBinder(data.ReadBinder());
        switch (method)
        {
            case ManagerMethod.RegisterForNotifications:
                _registry.Subscribe(caller, name, first.Binder);
                break;
            case ManagerMethod.UnregisterForNotifications:
                _registry.Unsubscribe(name, first.Binder);
                break;
            case ManagerMethod.RegisterClientCallback:
                using (var callback = new OwnedBinder(data.ReadBinder()))
                {
                    _registry.WatchClients(caller, name, first.Binder, callback.Binder);
                }

                break;
            default:
                _registry.UnregisterUnused(caller, name, first.Binder);
                break;
        }
    }

    private void Add(CallerIdentity caller, string name, ParcelReader data)
    {
        using var service = new OwnedBinder(data.ReadBinder());
        data.ReadBoolean(); // Isolated processes exist only on Android.
        _registry.Add(caller, name, service.Binder, data.ReadInt32());
    }

    private void WriteLookup(ManagerMethod method, FoundService? found, ParcelWriter reply)
    {
        using var service = new OwnedBinder(found?.Binder);
        AndroidRelease release = _format.Release;
        bool isUnion = method is ManagerMethod.GetService2 or ManagerMethod.CheckService2
            || (method == ManagerMethod.CheckService && release.Lookup != LookupReply.Binder && release.CodeOf(ManagerMethod.CheckService2) == 0);
        if (isUnion)
        {
            reply.WriteInt32(1);
            reply.WriteInt32(AndroidManager.ServiceField);
        }

        if (!isUnion || release.Lookup == LookupReply.UnionOfBinder)
        {
            reply.WriteNullableBinder(found?.Binder);
            return;
        }

        reply.WriteInt32(1);
        SizedBlock block = reply.BeginSized();
        reply.WriteNullableBinder(found?.Binder);
        reply.WriteBoolean(((found?.Priority ?? 0) & AndroidManager.LazyFlag) != 0);
        reply.EndSized(block);
    }

    /// <summary>Android 9 and 10, where every failure is the status -1.</summary>
    private bool TryServeWithoutStatus(ManagerMethod method, ParcelReader data, ParcelWriter reply)
    {
        try
        {
            data.EnforceInterface(AndroidManager.Descriptor);
            if (method == ManagerMethod.ListServices)
            {
                int index = data.ReadInt32();
                string? name = _registry.List(BinderCall.Caller, data.ReadInt32()).ElementAtOrDefault(index)?.Name;
                reply.WriteNullableString(name);
                return name is not null;
            }

            if (method == ManagerMethod.AddService)
            {
                Add(BinderCall.Caller, data.ReadString(), data);
            }
            else if (_registry.Find(BinderCall.Caller, data.ReadString()) is { } found)
            {
                using var service = new OwnedBinder(found.Binder);
                reply.WriteBinder(found.Binder);
                return true;
            }

            reply.WriteInt32(0);
            return true;
        }
        catch (BinderException)
        {
            return false;
        }
    }
}
