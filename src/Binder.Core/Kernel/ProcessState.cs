using System.Diagnostics;

namespace Binder;

/// <summary>One open binder device: its mapping, its handles and its thread pool. This is libbinder's level; most programs want <c>BinderEndpoint</c>.</summary>
/// <remarks>Calls to local objects, death notices and releases arrive only while a thread serves: see <see cref="StartThreadPool"/>.</remarks>
public sealed partial class ProcessState : IDisposable
{
    private static readonly Lock s_selfLock = new();
    private static ProcessState? s_self;

    private readonly Housekeeper _housekeeper;
    private volatile ParcelFormat _format;
    private BinderEventLoop? _eventLoop;

    /// <summary>Takes the driver over.</summary>
    internal ProcessState(BinderRuntime runtime, BinderDriver driver)
    {
        Runtime = runtime;
        Connection = new DeviceConnection(driver, Device, runtime.Options.ReceiveAreaSize);
        _housekeeper = new Housekeeper(runtime, () => Replies!.Tick() | Pool!.Tick());
        Replies = new ReplyBuffers(Connection, _housekeeper);
        Notifications = new Notifications(runtime, Connection);
        Handles = new HandleTable(runtime, Connection, Notifications);
        Translator = new ObjectTranslator(this);
        Pool = new LooperPool(this, _housekeeper);
        KnownVersion = runtime.Options.AndroidVersion ?? (driver is LinuxDriver ? SystemProperties.Version : null);
        _format = ParcelFormat.ForKernel(
            KnownVersion ?? ParcelFormat.Default.Version,
            runtime.Options.Partition ?? (Path.GetFileName(Device) == "vndbinder" ? Partition.Vendor : Partition.System));
        runtime.ThreadEnding = ForgetThread;
    }

    /// <summary>The default instance, on <c>/dev/binder</c>. It is opened on first use, and again after it is disposed.</summary>
    public static ProcessState Self
    {
        get
        {
            lock (s_selfLock)
            {
                return s_self is { Connection.IsShutDown: false } ? s_self : s_self = Open("/dev/binder");
            }
        }
    }

    /// <summary>The device's path, or <c>embedded:NAME</c>.</summary>
    public string Device => Runtime.Address;

    /// <summary>The format of this device's Parcels. Unless the options or the system fix it, it follows the service manager once that is used.</summary>
    public ParcelFormat Format
    {
        get => _format;
        internal set => _format = value;
    }

    /// <summary>How many threads the pool may add to its first. It cannot be lowered once the pool has started.</summary>
    public int MaxThreads
    {
        get => Pool.MaxThreads;
        set => Pool.MaxThreads = value;
    }

    /// <summary>The version that the options or the system give, so that the manager need not be asked.</summary>
    internal AndroidVersion? KnownVersion { get; }

    internal BinderRuntime Runtime { get; }

    internal DeviceConnection Connection { get; }

    internal ReplyBuffers Replies { get; }

    internal Notifications Notifications { get; }

    internal HandleTable Handles { get; }

    internal LocalObjectTable LocalObjects { get; } = new();

    internal ObjectTranslator Translator { get; }

    internal LooperPool Pool { get; }

    /// <summary>Opens and maps a device. It starts no serving thread and, on an embedded device, no service manager.</summary>
    /// <param name="device">A path such as <c>/dev/vndbinder</c>, or <c>embedded:NAME</c>.</param>
    /// <param name="options">The settings; null for the defaults.</param>
    /// <exception cref="BinderException">The device is missing, denied, or not a binder device that this library speaks to.</exception>
    public static ProcessState Open(string device, BinderEndpointOptions? options = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(device);
        if (device.Contains('\0'))
        {
            throw new ArgumentException("A device's name cannot hold a zero.", nameof(device));
        }

        return new ProcessState(new BinderRuntime(device, options), BinderDriver.Open(device));
    }

    /// <summary>Starts one serving thread, and lets the driver ask for up to <see cref="MaxThreads"/> more. Further calls do nothing.</summary>
    public void StartThreadPool()
    {
        ObjectDisposedException.ThrowIf(Connection.IsShutDown, this);
        Pool.Start();
    }

    /// <summary>Serves on the calling thread, until this is disposed (libbinder's <c>IPCThreadState::joinThreadPool</c>).</summary>
    public void JoinThreadPool()
    {
        RequireFreeThread();
        Pool.Join();
    }

    /// <summary>Makes the calling thread the one that serves from the program's own event loop. A device has one at most.</summary>
    public BinderEventLoop EnterEventLoop()
    {
        IPCThreadState thread = RequireFreeThread();
        ObjectDisposedException.ThrowIf(!thread.TryEnter(), this);
        try
        {
            lock (_housekeeper)
            {
                return _eventLoop is null ? _eventLoop = new BinderEventLoop(this, thread) : throw new InvalidOperationException("There is an event loop already.");
            }
        }
        finally
        {
            thread.Exit();
        }
    }

    /// <summary>Fails the calls that wait, stops the threads, and closes the device, which other processes see as death.</summary>
    /// <remarks>It waits for running handlers up to <see cref="BinderEndpointOptions.ShutdownTimeout"/>. The device stays open until they end and the last reply is disposed.</remarks>
    public void Dispose()
    {
        if (!Connection.BeginShutDown())
        {
            return;
        }

        Runtime.Stop();
        _housekeeper.Stop();
        Notifications.CloseAll();

        // A thread may be just about to wait, so wake them until all have left. A caller that has drained has waited for handlers already.
        int ownUses = 1 + IPCThreadState.For(this).Entries;
        TimeSpan patience = TimeSpan.FromSeconds(1);
        var handlers = new CallDeadline(Runtime.IsDraining || CallFrame.IsServing ? TimeSpan.Zero : Runtime.Options.ShutdownTimeout);
        long start = Stopwatch.GetTimestamp();
        for (var spin = default(SpinWait); Connection.Uses > ownUses; spin.SpinOnce())
        {
            Connection.Driver.Interrupt();
            if (handlers.Status != BinderStatus.Ok && Stopwatch.GetElapsedTime(start) > patience)
            {
                break;
            }
        }

        LocalObjects.Clear();
        Connection.Exit();
    }

    internal CallResult Transact(uint handle, uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        var thread = IPCThreadState.For(this);
        if (!thread.TryEnter())
        {
            reply = default;
            return CallResult.EndpointDisposed;
        }

        try
        {
            return thread.Transact(new OutgoingCall(handle, code, request, oneWay), in deadline, out reply);
        }
        finally
        {
            thread.Exit();
        }
    }

    private IPCThreadState RequireFreeThread()
    {
        var thread = IPCThreadState.For(this);
        return thread.IsLooper || thread.Entries != 0 ? throw new InvalidOperationException("This thread is serving already.") : thread;
    }

    private void ForgetThread()
    {
        var thread = IPCThreadState.For(this);
        if (thread.TryEnter())
        {
            thread.LeaveDriver();
            thread.Exit();
        }
    }
}
