namespace Binder;

/// <summary>Registers and finds services by name (libbinder's <c>defaultServiceManager</c>).</summary>
/// <remarks>
/// Every method waits for the manager to be running, for up to <see cref="BinderEndpointOptions.LookupTimeout"/>. When the manager restarts,
/// this process's services are registered again, and waits and watches carry on. The caller owns each reference that it is given.
/// </remarks>
public sealed class ServiceManager
{
    private readonly BinderRuntime _runtime;
    private readonly ManagerLink _link;
    private readonly ManagerKeeper _keeper;
    private readonly Registrations _registrations;
    private readonly Func<bool> _hasServingThreads;

    /// <param name="runtime">The endpoint's.</param>
    /// <param name="connect">Finds the manager.</param>
    /// <param name="hasServingThreads">Whether a notification would arrive while a thread waits for it.</param>
    internal ServiceManager(BinderRuntime runtime, ManagerConnector connect, Func<bool> hasServingThreads)
    {
        (_runtime, _hasServingThreads) = (runtime, hasServingThreads);
        _link = new ManagerLink(runtime, connect);
        _link.Lost += () =>
        {
            if (!runtime.Stopping.IsCancellationRequested)
            {
                runtime.Warn(BinderWarningKind.ManagerLost, $"The service manager on '{runtime.Address}' has died.");
            }
        };
        _keeper = new ManagerKeeper(runtime, _link);
        _registrations = new Registrations(runtime, _keeper.Wake);
    }

    /// <summary>Publishes a service, until this endpoint is disposed. It replaces one of the same name, if the manager's policy allows.</summary>
    /// <param name="name">1 to 127 of <c>A-Z a-z 0-9 _ - . /</c>.</param>
    /// <param name="service">The object. If it is a reference, the caller keeps its own.</param>
    /// <param name="options">Android's settings for it.</param>
    /// <exception cref="RemoteException">The manager refused the name or this user.</exception>
    public void Add(string name, IBinder service, ServiceOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(service);
        ManagerConnection told = Run((manager, deadline) =>
        {
            _registrations.Register(manager, name, service, options, deadline);
            return manager;
        });
        _keeper.Add(_registrations, wake: false);
        if (_link.Current != told)
        {
            _keeper.Wake();
        }
    }

    /// <summary>Finds a service, waiting for it to be registered. On Android this also starts a lazy one.</summary>
    /// <param name="name">The name.</param>
    /// <param name="timeout">How long to wait; null for <see cref="BinderEndpointOptions.LookupTimeout"/>.</param>
    /// <exception cref="BinderException">With <see cref="BinderStatus.NameNotFound"/>: it was not registered in time.</exception>
    public IBinder Get(string name, TimeSpan? timeout = null)
    {
        ArgumentNullException.ThrowIfNull(name);
        TimeSpan limit = timeout ?? _runtime.Options.LookupTimeout;
        var deadline = new CallDeadline(limit);

        // However short the wait for the service, the question itself gets time to be answered.
        CallDeadline asking = limit >= TimeSpan.Zero && limit < _runtime.Options.LookupTimeout && limit < TimeSpan.FromSeconds(1)
            ? new CallDeadline(TimeSpan.FromTicks(Math.Min(_runtime.Options.LookupTimeout.Ticks, TimeSpan.TicksPerSecond)))
            : deadline;
        if (_link.Run(asking, manager => manager.Find(name, start: true, asking)) is { } service)
        {
            return service;
        }

        using var wait = new NameWait(this, name);
        if (!((IAsyncResult)wait.Result).AsyncWaitHandle.WaitOne(deadline.RemainingMilliseconds))
        {
            wait.Fail(new BinderException(BinderStatus.NameNotFound,
                $"No service named '{UntrustedText.Escape(name)}' was registered on '{_runtime.Address}' within {limit.TotalSeconds:0.###} s. " +
                "Check that it is running and that this user may find it; 'binderctl list' shows the names."));
        }

        return wait.Result.GetAwaiter().GetResult();
    }

    /// <inheritdoc cref="Get(string, TimeSpan?)"/>
    public T Get<T>(string name, TimeSpan? timeout = null)
        where T : class, IBinderInterface<T> => Get(name, timeout).As<T>();

    /// <summary>Finds a service that is registered now; null if there is none.</summary>
    public IBinder? Check(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        return Run((manager, deadline) => manager.Find(name, start: false, deadline));
    }

    /// <inheritdoc cref="Check(string)"/>
    public T? Check<T>(string name)
        where T : class, IBinderInterface<T> => Check(name)?.As<T>();

    /// <summary>Waits for the manager and the service, with no time limit and on no thread of the caller's.</summary>
    public async Task<IBinder> WaitAsync(string name, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(name);
        using var wait = new NameWait(this, name);
        using CancellationTokenRegistration cancelled = cancellationToken.Register(() => wait.Cancel(cancellationToken));
        return await wait.Result.ConfigureAwait(false);
    }

    /// <inheritdoc cref="WaitAsync(string, CancellationToken)"/>
    public async Task<T> WaitAsync<T>(string name, CancellationToken cancellationToken = default)
        where T : class, IBinderInterface<T> => (await WaitAsync(name, cancellationToken).ConfigureAwait(false)).As<T>();

    /// <summary>Calls <paramref name="registered"/> with the present service of that name, if any, and then with each new one.</summary>
    /// <returns>Dispose it to stop.</returns>
    /// <remarks>It does not wait for the manager. After a restart of the manager, a service that registers again is reported again.</remarks>
    public IDisposable Watch(string name, Action<IBinder> registered)
    {
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(registered);
        return new Subscription(_keeper, new NameWatch(_runtime, Validated(name), registered, refused: null, polls: false));
    }

    /// <summary>The registered names that this user may find, sorted. They come from other processes, so treat them as untrusted text.</summary>
    public IReadOnlyList<string> List() => [.. Run((manager, deadline) => manager.List(deadline)).Order(StringComparer.Ordinal)];

    /// <summary>The registered names with their processes. From Android 12.</summary>
    public IReadOnlyList<ServiceInfo> GetDebugInfo() => Run((manager, deadline) => manager.GetDebugInfo(deadline));

    /// <summary>Whether the system declares that this service exists, running or not: on Android, in its VINTF manifest. From Android 11.</summary>
    /// <param name="name">The interface and the instance, such as <c>android.hardware.light.ILights/default</c>.</param>
    public bool IsDeclared(string name) => Run((manager, deadline) => manager.IsDeclared(name, deadline));

    /// <summary>The declared instances of an interface, such as <c>default</c>. From Android 12.</summary>
    public IReadOnlyList<string> GetDeclaredInstances(string descriptor) => Run((manager, deadline) => manager.GetDeclaredInstances(descriptor, deadline));

    /// <summary>Completes when this process's lazy services have been used, have no clients left, and are unregistered. The process can then exit.</summary>
    public async Task WaitUntilUnusedAsync(CancellationToken cancellationToken = default)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken, _runtime.Stopping);
        await _registrations.WaitUntilUnusedAsync(either.Token).ConfigureAwait(false);
    }

    private static string Validated(string name) =>
        ServiceNames.IsValid(name, anyCharacter: true) ? name : throw new ArgumentException(ServiceNames.Explain(name), nameof(name));

    private T Run<T>(Func<ManagerConnection, CallDeadline, T> request)
    {
        var deadline = new CallDeadline(_runtime.Options.LookupTimeout);
        return _link.Run(deadline, manager => request(manager, deadline));
    }

    private sealed class Subscription : IDisposable
    {
        private readonly ManagerKeeper _keeper;
        private readonly NameWatch _watch;

        public Subscription(ManagerKeeper keeper, NameWatch watch)
        {
            (_keeper, _watch) = (keeper, watch);
            keeper.Add(watch);
        }

        public void Dispose()
        {
            _watch.End();
            _keeper.Remove(_watch);
        }
    }

    /// <summary>The first registration of a name.</summary>
    private sealed class NameWait : IDisposable
    {
        private readonly TaskCompletionSource<IBinder> _result = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private readonly Subscription _subscription;
        private readonly CancellationTokenRegistration _stopping;

        public NameWait(ServiceManager owner, string name)
        {
            _subscription = new Subscription(owner._keeper, new NameWatch(owner._runtime, Validated(name), Found, Fail, polls: !owner._hasServingThreads()));
            _stopping = owner._runtime.Stopping.Register(() => Fail(new ObjectDisposedException(nameof(ServiceManager))));
        }

        public Task<IBinder> Result => _result.Task;

        public void Fail(Exception exception) => _result.TrySetException(exception);

        public void Cancel(CancellationToken token) => _result.TrySetCanceled(token);

        public void Dispose()
        {
            _stopping.Dispose();
            _subscription.Dispose();
        }

        private void Found(IBinder service)
        {
            if (!_result.TrySetResult(service))
            {
                service.Release();
            }
        }
    }
}
