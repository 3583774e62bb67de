using Binder.Fuzz.Rig;
using Binder.Fuzz.Subjects;
using Binder.Fuzzing;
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

    public static void Run(byte[] bytes)
    {
        var input = new FuzzInput(bytes);
        var client = new FuzzClient(input);
        if (client.Format.IsRpc)
        {
            client.CallUntilInputEnds(new SocketManagerStub(client.Runtime, s_options));
        }
        else if (bytes.FirstOrDefault() >> 4 == 2)
        {
            AskManager(client, input);
        }
        else
        {
            client.CallUntilInputEnds(new AndroidManagerStub(client.Runtime, s_options, client.Format, binder => binder.GetHashCode() % 4));
        }

        // A registry leaves to the thread pool the releases that were queued while it was sending.
        Finding.Unless(SpinWait.SpinUntil(() => client.Exit() == 0, TimeSpan.FromSeconds(30)), "A reference or a descriptor outlived the process that it came from.");
    }

    private static void AskManager(FuzzClient client, FuzzInput input)
    {
        using var values = new Values(client.Format);
        IBinder manager = values.Own(new FuzzProxy(client, 0));
        using var connection = new AndroidManagerConnection(manager, client.Format);
        var service = new Probe(values);
        var deadline = new CallDeadline(TimeSpan.FromDays(1));
        while (!input.IsEmpty)
        {
            try
            {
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
                    8 => ManagerProbe.Detect(manager, Partition.System, isPartitionFixed: false, deadline),
                    _ => (object?)ReadOffer(client),
                };
            }
            catch (BinderException)
            {
                // The documented way for a lookup to fail.
            }
        }
    }

    private static Offer? ReadOffer(FuzzClient client)
    {
        using ParcelReader reply = client.TakeParcel();
        return Offer.Read(reply);
    }
}
