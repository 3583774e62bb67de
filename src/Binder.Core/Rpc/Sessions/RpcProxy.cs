namespace Binder.Rpc;

/// <summary>One holder's reference to an object at the other end of a session.</summary>
internal sealed class RpcProxy(RpcSession session, RemoteNode node) : BinderProxy(session.Host.Runtime)
{
    public RpcSession Session => session;

    public RemoteNode Node => node;

    public override ParcelFormat Format => ParcelFormat.Rpc;

    public override CallerThreads? CallersFor(bool oneWay) => oneWay ? session.OneWaySender : Runtime.Callers;

    public override Watch WatchDeath() => session.WatchDeath();

    public override bool Equals(object? obj) => obj is RpcProxy other && other.Session == session && other.Node.Address == node.Address;

    public override int GetHashCode() => HashCode.Combine(session, node.Address);

    public override string ToString() => $"object {node.Address.Number} of {session.PeerName}";

    protected override CallResult Send(uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply) =>
        session.Call(node, code, request, oneWay, in deadline, out reply);

    protected override BinderProxy Duplicate()
    {
        session.Objects.AddHolder(node);
        return new RpcProxy(session, node);
    }

    protected override void ReleaseRemote() => session.Objects.DropHolder(node);
}
