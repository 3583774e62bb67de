using Binder.Fuzz.Rig;
using Binder.Fuzz.Subjects;
using Binder.Fuzzing;
using Binder.Rpc;
using Binder.SocketManager;

namespace Binder.Fuzz.Targets;

/// <summary>The service managers, Android's of every version and the socket's, under any calls and deaths; and a client under any replies.</summary>
/// <remarks>The input is <see cref="StubFuzzer"/>'s. The format chooses the manager, and the rest of the first byte the side.</remarks>
internal static class ManagerTarget
{
    private static readonly ServiceManagerOptions s_options = new()
    {
        MaxNamesPerUser = 3,
        MaxCallbacksPerUser = 3,
        ClientCheckInterval = TimeSpan.FromDays(1),
        CanFind = access => access.Name != "h",
        DeclaredServices = { "a/b" },
    };

    /// <summary>Any other value is the manager. The last two are what a provider serves on sockets.</summary>
    private enum Side
    {
        Client = 2,
        Directory,
        Publication,
    }

    public static void Run(byte[] bytes)
    {
        var input = new FuzzInput(bytes);
        var client = new FuzzClient(input);
        var side = (Side)(bytes.FirstOrDefault() >> 4);
        if (client.Format.IsRpc)
        {
            UseSockets(client, input, side);
        }
        else if (side == Side.Client)
        {
            AskManager(client, input, manager => new AndroidManagerConnection(manager, client.Format));
        }
        else
        {
            client.CallUntilInputEnds(new AndroidManagerStub(client.Runtime, s_options, client.Format, binder => binder.GetHashCode() % 4));
        }

        // A registry leaves to the thread pool the releases that were queued while it was sending.
        Finding.Unless(SpinWait.SpinUntil(() => client.Exit() == 0, TimeSpan.FromSeconds(30)), "A reference or a descriptor outlived the process that it came from.");
    }

    private static void UseSockets(FuzzClient client, FuzzInput input, Side side)
    {
        using var host = new RpcHost(client.Runtime);
        using var directory = new SocketDirectory(host);
        using var values = new Values(client.Format);
        if (side == Side.Client)
        {
            AskManager(client, input, manager => SocketManagerConnection.Open(manager, directory, default));
            return;
        }

        LocalBinder publication = directory.Publish(new Probe(values));
        client.CallUntilInputEnds(side switch { Side.Directory => directory, Side.Publication => publication, _ => new SocketManagerStub(client.Runtime, s_options) });
    }

    private static void AskManager(FuzzClient client, FuzzInput input, Func<IBinder, ManagerConnection> connect)
    {
        using var values = new Values(client.Format);
        ManagerConnection? connection = null;
        var service = new Probe(values);
        while (!input.IsEmpty)
        {
            // Too short for the socket's client to pause and ask again.
            var deadline = new CallDeadline(client.Format.IsRpc ? TimeSpan.FromMilliseconds(100) : TimeSpan.FromDays(1));
            try
            {
                connection ??= connect(values.Own(new FuzzProxy(client, 0)));
                _ = (input.TakeByte() % 10) switch
                {
                    0 => values.Own(connection.Find("a", start: true, deadline)),
                    1 => values.Own(connection.Find("a", start: false, deadline)),
                    2 => connection.List(deadline),
                    3 => connection.GetDebugInfo(deadline),
                    4 => connection.IsDeclared("a", deadline),
                    5 => connection.GetDeclaredInstances("a", deadline),
                    6 => connection.TryUnregister("a", service, deadline),
                    7 => connection.Subscribe("a", found => found.Release(), deadline),
                    8 when !client.Format.IsRpc => ManagerProbe.Detect(connection.Binder, Partition.System, isPartitionFixed: false, deadline),
                    _ => (object?)ReadOffer(client),
                };
            }
            catch (BinderException)
            {
                // The documented way for a lookup to fail.
            }
        }

        connection?.Dispose();
    }

    private static Offer? ReadOffer(FuzzClient client)
    {
        using ParcelReader reply = client.TakeParcel();
        return Offer.Read(reply);
    }
}
