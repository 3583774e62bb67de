namespace Binder.Fuzzing;

/// <summary>A reference to one of a <see cref="FuzzClient"/>'s objects.</summary>
internal sealed class FuzzProxy : BinderProxy
{
    private readonly FuzzClient _client;
    private readonly int _number;

    public FuzzProxy(FuzzClient client, int number)
        : base(client.Runtime)
    {
        (_client, _number) = (client, number);
        client.CountReference(+1);
    }

    public override ParcelFormat Format => _client.Format;

    // Nothing here blocks, so asynchronous calls need no thread, and take their replies from the input in a repeatable order.
    public override CallerThreads? CallersFor(bool oneWay) => null;

    public override Watch WatchDeath() => _client.DeathOf(_number);

    public override bool Equals(object? obj) => obj is FuzzProxy other && other._client == _client && other._number == _number;

    public override int GetHashCode() => _number;

    public override string ToString() => $"object {_number} of the fuzzer";

    protected override CallResult Send(uint code, ParcelBuffer request, bool oneWay, scoped in CallDeadline deadline, out ParcelReader reply) =>
        _client.Answer(_number, oneWay, out reply);

    protected override BinderProxy Duplicate() => new FuzzProxy(_client, _number);

    protected override void ReleaseRemote() => _client.CountReference(-1);
}
