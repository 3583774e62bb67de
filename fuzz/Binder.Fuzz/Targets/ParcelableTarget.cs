using Binder.Fuzz.Rig;
using Binder.Fuzzing;
using Fuzzed;

namespace Binder.Fuzz.Targets;

/// <summary>Generated parcelables and unions, with holders, bundles and Java's tagged values: decoded, compared, printed and encoded again.</summary>
/// <remarks>The input: the format, a byte that chooses the type, and a Parcel as <see cref="StubFuzzer"/> takes one.</remarks>
internal static class ParcelableTarget
{
    public const int OpenedNode = 3;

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
            Decode(choice % 4, reader, values);
        }

        Finding.Unless(client.Exit() == 0 || !values.OwnsAll, "A reference or a descriptor leaked.");
    }

    public static void Decode(int choice, ParcelReader reader, Values values)
    {
        try
        {
            _ = choice switch
            {
                0 => values.Take(Node.Choice.ReadFrom(reader)),
                1 => values.Take(PersistableBundle.ReadFrom(reader)),
                OpenedNode => values.Take(OpenHolders(reader.ReadParcelable<Node>())),
                _ => (object)values.Take(reader.ReadParcelable<Node>()),
            };
        }
        catch (ParcelException)
        {
            // As a stub does.
            AidlRuntime.DisposeObjects(reader);
        }
    }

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
