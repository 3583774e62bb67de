using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>One holder's reference to a remote object (libbinder's <c>BpBinder</c>, but not shared). Each transport derives from it.</summary>
/// <remarks>
/// Calls and Parcels count as uses. Disposing refuses new uses at once, but the transport's reference goes only with the last use,
/// so a handle cannot be reused under a call in flight.
/// </remarks>
internal abstract class BinderProxy(BinderRuntime runtime) : IBinder, IParcelBinder
{
    private const int DisposedBit = 1;
    private const int OneUse = 2;

    // Starts with the holder's own use.
    private int _state = OneUse;
    private TimeSpan? _timeout = runtime.Options.CallTimeout;
    private HolderLinks? _links;

    ~BinderProxy() => DropHolder();

    public BinderRuntime Runtime => runtime;

    public Stability Stability { get; private set; }

    public abstract ParcelFormat Format { get; }

    /// <summary>Kept with the reference, never with the handle, whose number is reused.</summary>
    public string? CachedDescriptor { get; set; }

    BinderProxy IBinder.Proxy => this;

    public HolderLinks Links => LazyInitializer.EnsureInitialized(ref _links, static () => new HolderLinks());

    public bool IsDisposed => (Volatile.Read(ref _state) & DisposedBit) != 0;

    public ParcelWriter CreateParcel() => new(ParcelBuffer.Rent(Format));

    public ParcelReader Transact(uint code, ParcelWriter data, CallOptions options = default)
    {
        CallResult result = Call(code, data.Buffer, in options, out ParcelReader reply);
        return result.IsOk ? reply : throw result.ToException(code, data.Buffer, options.CancellationToken);
    }

    public BinderStatus TryTransact(uint code, ParcelWriter data, out ParcelReader reply, CallOptions options = default) =>
        Call(code, data.Buffer, in options, out reply).Status;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CallDeadline DeadlineFor(in CallOptions options) => new(options.Timeout ?? _timeout, options.CancellationToken);

    /// <summary>The path of every call, synchronous or not. The caller has retained this reference.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CallResult CallRetained(uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply) =>
        ObservedCall.WantsMade
            ? ObservedCall.Make(this, code, request, oneWay, in deadline, out reply)
            : Deliver(code, request, oneWay, in deadline, out reply);

    /// <summary><see cref="CallRetained"/> without the telemetry.</summary>
    public CallResult Deliver(uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        if (request.Format.IsRpc != Format.IsRpc)
        {
            throw new ArgumentException("The Parcel is in another transport's format. Get it from the target's CreateParcel.", nameof(request));
        }

        if (!deadline.IsNone && deadline.Status is not BinderStatus.Ok and var expired)
        {
            reply = default;
            return new CallResult(expired, "the deadline passed before the call was sent");
        }

        CallResult result = Send(code, request, oneWay, in deadline, out reply);
        if (result.IsOk && !oneWay)
        {
            ParcelBuffer buffer = reply.Buffer;
            (buffer.Interface, buffer.Method) = (request.Interface, request.Method);
        }

        return result;
    }

    /// <summary>A second reference to the same object, with its own lifetime. The caller has retained this one.</summary>
    public BinderProxy CopyRetained(TimeSpan? timeout = null)
    {
        BinderProxy copy = Duplicate();
        (copy.Stability, copy._timeout) = (Stability, timeout ?? _timeout);
        return copy;
    }

    public BinderProxy Copy(TimeSpan? timeout = null)
    {
        using Use use = Hold();
        return CopyRetained(timeout);
    }

    /// <summary>Where an asynchronous call runs; null when it cannot block, and so is made on the spot.</summary>
    public abstract CallerThreads? CallersFor(bool oneWay);

    /// <summary>Asks the transport to report the object's death. The caller has retained this reference.</summary>
    public abstract Watch WatchDeath();

    /// <summary>Asks the transport to report freezing and thawing. The caller has retained this reference.</summary>
    public virtual Watch WatchFreezing() =>
        throw new BinderException(BinderStatus.InvalidOperation, "Freeze notifications are not supported on this transport.");

    public Use Hold()
    {
        Retain();
        return new Use(this);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Retain()
    {
        int state;
        do
        {
            state = Volatile.Read(ref _state);
            if ((state & DisposedBit) != 0)
            {
                Throw();
            }
        }
        while (Interlocked.CompareExchange(ref _state, state + OneUse, state) != state);

        static void Throw() => throw new ObjectDisposedException(nameof(IBinder), "This reference to a remote object was disposed.");
    }

    /// <summary>One more use, by a caller that has one already. It works after the holder has disposed.</summary>
    public void RetainAgain() => Interlocked.Add(ref _state, OneUse);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Release()
    {
        if (Interlocked.Add(ref _state, -OneUse) == DisposedBit)
        {
            ReleaseRemote();
        }
    }

    public void Dispose()
    {
        DropHolder();
        GC.SuppressFinalize(this);
    }

    IParcelBinder IParcelBinder.Claim(Stability stability, bool unclaimed)
    {
        BinderProxy reference = unclaimed ? this : CopyRetained();
        reference.Stability = stability;
        return reference;
    }

    void IParcelBinder.Abandon() => Dispose();

    public abstract override bool Equals(object? obj);

    public abstract override int GetHashCode();

    /// <summary>Delivers one call. On success <paramref name="reply"/> is the reply, or <see cref="ParcelReader.Empty"/> for a one-way call.</summary>
    protected abstract CallResult Send(uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply);

    /// <summary>A new proxy with a count of its own on the same object.</summary>
    protected abstract BinderProxy Duplicate();

    /// <summary>Gives up this proxy's count. Called once, on any thread, the finalizer's too: it must not block or throw.</summary>
    protected abstract void ReleaseRemote();

    private CallResult Call(uint code, ParcelBuffer request, scoped in CallOptions options, out ParcelReader reply)
    {
        CallDeadline deadline = DeadlineFor(in options);
        using Use use = Hold();
        return CallRetained(code, request, options.OneWay, in deadline, out reply);
    }

    private void DropHolder()
    {
        if ((Interlocked.Or(ref _state, DisposedBit) & DisposedBit) == 0)
        {
            Volatile.Read(ref _links)?.CancelAll();
            Release();
        }
    }

    public readonly ref struct Use(BinderProxy proxy)
    {
        public void Dispose() => proxy.Release();
    }
}
