namespace Binder.Hosting;

/// <summary>A reference to whichever service has a name now. Each call is sent once, to one instance.</summary>
internal sealed class FollowingProxy(ServiceTracker tracker) : BinderProxy(tracker.Runtime)
{
    private ServiceTracker Tracker => tracker;

    public override ParcelFormat Format => tracker.Format;

    // Even a one-way call may have to wait for the service.
    public override CallerThreads CallersFor(bool oneWay) => oneWay ? tracker.OneWaySender : Runtime.Callers;

    public override Watch WatchDeath() => throw new BinderException(BinderStatus.InvalidOperation,
        $"An injected client follows the name '{tracker.Name}', and so never dies. To watch one instance, get it from BinderEndpoint.Services.");

    public override bool Equals(object? obj) => obj is FollowingProxy other && other.Tracker == tracker;

    public override int GetHashCode() => tracker.GetHashCode();

    public override string ToString() => $"service {tracker.Name}";

    protected override CallResult Send(uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply)
    {
        if (tracker.Retain(in deadline, out CallResult result) is not { } service)
        {
            reply = default;
            return result;
        }

        if (service.Proxy is not { } proxy)
        {
            return LocalCall.Make((LocalBinder)service, code, request, new CallOptions { OneWay = oneWay }, out reply);
        }

        try
        {
            result = proxy.Deliver(code, request, oneWay, in deadline, out reply);
        }
        finally
        {
            proxy.Release();
        }

        if (result.Status != BinderStatus.DeadObject || Runtime.Stopping.IsCancellationRequested)
        {
            return result;
        }

        tracker.Forget(service);
        return new CallResult(BinderStatus.DeadObject,
            "the service stopped, and may or may not have run the call. It was not repeated; the next call looks the service up again");
    }

    protected override BinderProxy Duplicate() => new FollowingProxy(tracker);

    protected override void ReleaseRemote()
    {
    }
}
