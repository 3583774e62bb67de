using Binder.Fuzz.Rig;
using Binder.Fuzzing;
using Fuzzed;

namespace Binder.Fuzz.Targets;

/// <summary>Generated parcelables and unions, with holders, bundles and Java's tagged values: decoded, compared, printed and encoded again.</summary>
/// <remarks>The input: the format, a byte that chooses the type, and a Parcel as <see cref="StubFuzzer"/> takes one.</remarks>
internal static class ParcelableTarget
{
    public static void Run(byte[] bytes)
    {
        var input = new FuzzInput(bytes);
        var client = new FuzzClient(input);
        var values = new Values(client.Format);
        client.Service = new Subjects.Store(values);
        byte choice = input.TakeByte();
        using (values)
        using (ParcelReader reader = client.TakeParcel(guardAtStart: choice >= 0x80))
        {
            try
            {
                Decode(choice % 4, reader, values);
            }
            catch (ParcelException)
            {
                // As a stub does.
                AidlRuntime.DisposeObjects(reader);
            }
        }

        Finding.Unless(client.Exit() == 0 || !values.OwnsAll, "A reference or a descriptor leaked.");
    }

    private static void Decode(int choice, ParcelReader reader, Values values) => _ = choice switch
    {
        0 => values.Take(Node.Choice.ReadFrom(reader)),
        1 => values.Take(PersistableBundle.ReadFrom(reader)),
        2 => values.Take(reader.ReadParcelable<Node>()),
        _ => (object)values.Take(OpenHolders(reader.ReadParcelable<Node>())),
    };

    private static Node OpenHolders(Node root)
    {
        try
        {
            for (Node? node = root; node is not null;)
            {
                node = node.Extension.Get<Node>() ?? node.Next;
            }
        }
        catch (ParcelException)
        {
            // That holder stays encoded.
        }

        return root;
    }
}
