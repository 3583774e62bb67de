using Binder.Rpc;

namespace Binder.SocketManager;

/// <summary>The names and codes of the socket manager's protocol, which docs/socket-manager.md specifies. None of them may ever change.</summary>
internal static class ManagerProtocol
{
    public const int Version = 1;
    public const string OwnName = "manager";

    public const string Manager = "binder.net.ISocketManager";
    public const uint GetVersionCode = 0x00FF_FFFF;

    // Each of these has one method.
    public const string Publication = "binder.net.IPublication";
    public const string Directory = "binder.net.IDirectory";
    public const string ServiceCallback = "binder.net.IServiceCallback";
    public const string ClientCallback = "binder.net.IClientCallback";
    public const uint OnlyCode = 1;

    public static string NewSecret() => Convert.ToHexStringLower(Posix.RandomBytes(16));

    public static string ReadSecret(ParcelReader reader) => reader.ReadString() is { Length: 32 } secret
        ? secret
        : throw new ParcelException(BinderStatus.BadValue, reader.Position, "A provider's id and a ticket are each 32 characters.");
}

internal enum SocketManagerMethod : uint
{
    Add = 1,
    Find,
    Introduce,
    List,
    Subscribe,
    Unsubscribe,
    IsDeclared,
    GetDeclaredInstances,
    WatchClients,
    ReportClients,
    TryUnregister,
}

/// <summary>An endpoint that has services. It chooses its id, and the manager adds who it is, so that no other can pose as it.</summary>
internal sealed record Provider(string Id, CallerIdentity Identity);

/// <summary>What a lookup gives: who has the service, and the secret that gets it from them.</summary>
internal sealed record Offer(Provider Provider, string Ticket)
{
    public static Offer? Read(ParcelReader reader)
    {
        if (!reader.ReadBoolean())
        {
            return null;
        }

        SizedBlock block = reader.BeginSized();
        (string id, string ticket, uint uid, int pid) = (ManagerProtocol.ReadSecret(reader), ManagerProtocol.ReadSecret(reader), reader.ReadUInt32(), reader.ReadInt32());
        reader.EndSized(block);
        return new Offer(new Provider(id, new CallerIdentity(pid == 0 ? null : pid, uid)), ticket);
    }

    public static void Write(ParcelWriter writer, Offer? offer)
    {
        writer.WriteBoolean(offer is not null);
        if (offer is not null)
        {
            SizedBlock block = writer.BeginSized();
            writer.WriteString(offer.Provider.Id);
            writer.WriteString(offer.Ticket);
            writer.WriteUInt32(offer.Provider.Identity.Uid ?? uint.MaxValue);
            writer.WriteInt32(offer.Provider.Identity.Pid ?? 0);
            writer.EndSized(block);
        }
    }
}
