using Binder.Fuzzing;
using Fuzzed;

namespace Binder.Fuzz.Tests;

/// <summary>What the fuzzers found. Parcels are spelled as <see cref="StubFuzzer"/> takes them, where a small number is that word.</summary>
public sealed class FindingTests
{
    private const byte Remote = 0xC0;
    private const byte Self = 0xCC;
    private const byte Open = 0xA0;
    private const byte EmptyString = 0x80;
    private const byte BinderMember = 5;
    private const byte TypedMapMember = 11;
    private const byte MapMember = 12;
    private const byte BinderTag = 15;

    [Fact]
    public void A_sender_cannot_have_a_local_object_disposed()
    {
        var service = new DisposableService();
        using ParcelReader request = Deliver([Self], out FuzzClient _, service);
        request.ReadBinder().As<IBulk>().Dispose();
        AidlRuntime.DisposeObjects(request);

        using ParcelReader node = Deliver(NodeHolding(40, [40, 1, BinderMember, Self]), out FuzzClient _, service);
        node.ReadParcelable<Node>().Extension.Clear();
        Assert.False(service.IsDisposed);
    }

    [Fact]
    public void A_holder_that_cannot_be_decoded_leaks_no_reference()
    {
        FuzzClient client;
        using (ParcelReader reader = Deliver(NodeHolding(44, [44, 1, BinderMember, Remote, 0]), out client))
        {
            ParcelableHolder holder = reader.ReadParcelable<Node>().Extension;
            Assert.Throws<ParcelException>(holder.Get<Node>);
            holder.Clear();
        }

        Assert.Equal(0, client.Exit());
    }

    [Fact]
    public void Comparing_with_an_undecoded_holder_leaks_no_reference()
    {
        FuzzClient client;
        using (ParcelReader reader = Deliver(NodeHolding(40, [40, 1, BinderMember, Remote]), out client))
        {
            ParcelableHolder holder = reader.ReadParcelable<Node>().Extension;
            ParcelableHolder other = new(Stability.Local);
            other.Set(new Node());
            Assert.NotEqual(holder, other);
            holder.Clear();
        }

        Assert.Equal(0, client.Exit());
    }

    [Theory]
    [InlineData(new byte[] { MapMember, 2, 1, 7, BinderTag, Remote, 1, 7, 1, 0 })]
    [InlineData(new byte[] { MapMember, 2, BinderTag, Remote, 1, 0, BinderTag, Remote, 1, 0 })]
    [InlineData(new byte[] { TypedMapMember, 2, EmptyString, Open, 1, BinderMember, Remote, 0xB0, EmptyString, Open })]
    public void A_repeated_key_cannot_hide_a_reference(byte[] union)
    {
        ParcelException refusal = Assert.Throws<ParcelException>(() =>
        {
            using ParcelReader reader = Deliver(union, out FuzzClient _);
            Node.Choice.ReadFrom(reader);
        });
        Assert.Contains("repeats a key", refusal.Message);
    }

    [Fact]
    public void A_map_whose_keys_are_collections_equals_its_copy()
    {
        // Each level is the key of the next, so a comparison that looked a key up twice would never end.
        Dictionary<object, object?> map = new() { [new[] { 1 }] = 1, [new List<object?> { "a" }] = null };
        for (int depth = 0; depth < 100; depth++)
        {
            map = new() { [map] = null };
        }

        using ParcelWriter writer = Parcel.Create();
        AidlRuntime.WriteMap(writer, map);
        using ParcelReader reader = writer.ToReader();
        Node.Choice first = new() { Map = AidlRuntime.ReadMap(reader) };
        reader.Position = 0;
        Node.Choice second = new() { Map = AidlRuntime.ReadMap(reader) };
        Assert.True(first.Equals(second));
        Assert.Equal(first.GetHashCode(), second.GetHashCode());
    }

    [Fact]
    public void A_deep_value_is_printed_only_in_part()
    {
        Node node = new();
        for (int depth = 0; depth < 100; depth++)
        {
            node = new() { Next = node };
        }

        Assert.Equal(17, node.ToString().Split("Node {").Length - 1);
        node.Children = [.. Enumerable.Repeat(node, 64)];
        Assert.InRange(node.ToString().Length, 10_000, 1_000_000);
    }

    [Fact]
    public void A_sender_cannot_choose_keys_that_collide()
    {
        object?[] zeros = [null, 0, 0L, 0f, 0d, (short)0, (sbyte)0, '\0', false, (1L << 32) + 1, Array.Empty<int>(), new PersistableBundle()];
        Assert.Equal(zeros.Length, zeros.Select(AidlRuntime.Hash).Distinct().Count());
    }

    [Fact]
    public void A_descriptor_that_was_closed_is_refused_when_read_again()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "There are no descriptors.");
        ParcelException refusal = Assert.Throws<ParcelException>(() =>
        {
            using ParcelReader reader = Deliver([0xD0], out FuzzClient _);
            reader.ReadFileDescriptor().Dispose();
            reader.Position = 0;
            reader.ReadFileDescriptor();
        });
        Assert.Contains("has been closed", refusal.Message);
    }

    [Fact]
    public void A_parcelable_starts_with_0_or_1_as_in_libbinder()
    {
        ParcelException refusal = Assert.Throws<ParcelException>(() =>
        {
            using ParcelReader reader = Deliver([2, 4], out FuzzClient _);
            reader.ReadNullableParcelable<Node>();
        });
        Assert.Equal((BinderStatus.BadValue, 0), (refusal.Status, refusal.Offset));
    }

    private static byte[] NodeHolding(byte size, byte[] body) => [Open, 1, 0, 0, 1, 0, 0x70, (byte)(28 + size), 0, 0, 0, 0x8B, .. "fuzzed.Node"u8, .. body];

    private static ParcelReader Deliver(byte[] script, out FuzzClient client, LocalBinder? service = null)
    {
        client = new FuzzClient(new FuzzInput([0, .. script])) { Service = service };
        return client.TakeParcel();
    }

    private sealed class DisposableService() : LocalBinder("test"), IDisposable
    {
        public bool IsDisposed { get; private set; }

        public void Dispose() => IsDisposed = true;

        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply) => BinderStatus.Ok;
    }
}
