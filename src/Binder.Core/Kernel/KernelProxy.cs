namespace Binder;

/// <summary>A reference through the driver. It owns one strong count in the handle table.</summary>
internal sealed class KernelProxy(ProcessState process, HandleId handle) : BinderProxy(process.Runtime)
{
    public ProcessState Process => process;

    public HandleId Handle => handle;

    public override ParcelFormat Format => process.Format;

    // Sending a one-way call only queues it, and sending it on the spot keeps it in order.
    public override CallerThreads? CallersFor(bool oneWay) => oneWay ? null : Runtime.Callers;

    public override Watch WatchDeath()
    {
        if (process.Handles.GetWatch(handle, freeze: false) is { } watch)
        {
            return watch;
        }

        var dead = new Watch(Runtime);
        dead.PublishDeath();
        return dead;
    }

    public override Watch WatchFreezing() => process.Handles.GetWatch(handle, freeze: true) ?? new Watch(Runtime);

    public override bool Equals(object? obj) => obj is KernelProxy other && other.Process == process && other.Handle == handle;

    public override int GetHashCode() => handle.GetHashCode();

    public override string ToString() => $"handle {handle.Number} on {Runtime.Address}";

    protected override CallResult Send(uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        if (process.Handles.IsRetired(handle))
        {
            reply = default;
            return new CallResult(BinderStatus.DeadObject, "the service manager that this reference was for has died");
        }

        CallResult result = process.Transact(handle.Number, code, request, oneWay, in deadline, out reply);
        if (handle.Number == 0 && result == CallFailures.Dead)
        {
            process.Handles.RetireManager(handle.Generation)?.PublishDeath();
        }

        return result;
    }

    protected override BinderProxy Duplicate()
    {
        // This fails only for a retired manager, whose references count nothing.
        HandleId id = handle;
        process.Handles.AttemptIncStrong(ref id);
        return new KernelProxy(process, handle);
    }

    protected override void ReleaseRemote() => process.Handles.Release(handle, strong: true);
}
