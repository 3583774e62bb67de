using Cases;
using static Binder.Aidl.Tests.Generated.Loopback;

namespace Binder.Aidl.Tests.Generated;

/// <summary>libbinder has none of these types, so the expected words are worked out from the format of Java's Parcel.</summary>
public sealed class JavaTypeTests : IDisposable
{
    private readonly Service _service = new();
    private readonly IJava _java;

    public JavaTypeTests() => _java = Proxy<IJava>(_service);

    public void Dispose() => _java.Dispose();

    [Fact]
    public void A_typed_map_is_a_count_and_untagged_pairs()
    {
        Dictionary<string, Distance> result = _java.Typed(new() { ["k"] = [3, 4] }, out Dictionary<string, string> output);

        Assert.Equal(Words(1, 1, 'k', 2, 3, 4), _service.Arguments);
        Assert.Equal((7.0, "3,4"), (result["k"].Length, output["k"]));
    }

    [Fact]
    public void An_untyped_map_or_list_tags_each_value()
    {
        List<object> list = [null, new List<object> { true }];
        _java.Untyped(new() { ["k"] = 5L }, ref list);

        Assert.Equal(Words(1, 0, 1, 'k', 6, 5, 0, /* list */ 2, -1, 11, 12, 1, 9, 1), _service.Arguments);
        Assert.Equal([null, new List<object> { true }, "added"], list);
    }

    [Fact]
    public void Every_tagged_type_comes_back_as_it_went()
    {
        object[] values =
        [
            null, "s", 1, (short)2, 3L, 4f, 5d, true, (sbyte)-6, 'c', new byte[] { 7 }, new[] { "a", null }, new[] { 8 }, new[] { 9L }, new[] { true },
            new[] { 1d }, new[] { 'd' }, new[] { 2f }, new object[] { 1, "o" }, _service, new PersistableBundle { ["b"] = 1 },
            new Dictionary<object, object> { [1L] = new List<object> { 2 } },
        ];
        List<object> list = [];
        Dictionary<object, object> map = _java.Untyped(values.Index().ToDictionary(pair => (object)pair.Index, pair => pair.Item), ref list);

        Assert.Equal(values.Select(value => value?.GetType()), map.Values.Select(value => value?.GetType()));
        Assert.Equal(values, map.Values);
        Assert.Throws<ArgumentException>(() => _java.Untyped(new() { [1] = DateTime.UnixEpoch }, ref list));
    }

    [Fact]
    public void A_CharSequence_is_marked_plain_and_is_UTF8()
    {
        Assert.Equal("É", _java.Shout("é", null));
        Assert.Equal(Words(1, 1, 2, 0xA9C3, 0), _service.Arguments);
    }

    [Theory]
    [InlineData(AndroidVersion.Android12, new[] { 1, 11, 0 })]
    [InlineData(AndroidVersion.Android13, new[] { 1, 11, 4, 0 })]
    public void A_nested_list_has_a_length_from_Android_13(AndroidVersion version, int[] words)
    {
        using ParcelWriter writer = Parcel.Create(ParcelFormat.ForKernel(version));
        AidlRuntime.WriteList(writer, [new List<object>()]);
        Assert.Equal(Words(words), writer.ToArray());
    }

    [Fact]
    public void A_bundle_ends_with_a_flag_from_Android_16()
    {
        var format = ParcelFormat.ForKernel(AndroidVersion.Android16);
        byte[] bytes = Words(1, 20, 0x4C444E44, 1, 1, 'k', 1, 5, 0);
        Assert.Equal(bytes, Encode(new PersistableBundle { ["k"] = 5 }, format));
        Assert.Equal(5, Decode<PersistableBundle>(bytes, format)["k"]);
    }

    [Theory]
    [InlineData(new[] { 1, 20, 0x12345678, 1, 1, 'k', 1, 5 })]
    [InlineData(new[] { 1, 24, 0x4C444E42, 1, 1, 'k', 1, 5 })]
    [InlineData(new[] { 1, 20, 0x4C444E42, 1, 1, 'k', 7, 5 })]
    [InlineData(new[] { 1, 20, 0x4C444E42, int.MaxValue, 1, 'k', 1, 5 })]
    public void A_malformed_bundle_is_refused(int[] words) => Assert.Throws<ParcelException>(() => Decode<PersistableBundle>(Words(words)));

    [Fact]
    public void Nested_bundles_and_lists_stop_at_the_depth_limit()
    {
        static PersistableBundle Nested(int depth) => depth == 1 ? new() : new() { ["k"] = Nested(depth - 1) };
        static byte[] Endless(params int[] level) => Words([1, .. Enumerable.Repeat(level, 50_000).SelectMany(words => words)]);

        Assert.True(Nested(Parcel.MaxDepth).Equals(Decode<PersistableBundle>(Encode(Nested(Parcel.MaxDepth)))));
        Assert.Throws<BinderException>(() => Encode(Nested(Parcel.MaxDepth + 1)));
        Assert.Contains("deep", Assert.Throws<ParcelException>(() => Decode<PersistableBundle>(Endless(4, 0x4C444E42, 1, 1, 'k', 25))).Message);
        Assert.Contains("deep", Assert.Throws<ParcelException>(() =>
        {
            using ParcelReader reader = Parcel.Read(Endless(11, 4, 1));
            AidlRuntime.ReadList(reader);
        }).Message);
    }

    private sealed class Service : JavaStub
    {
        public byte[] Arguments { get; private set; }

        public override Dictionary<string, Distance> Typed(Dictionary<string, int[]> input, out Dictionary<string, string> output)
        {
            output = input.ToDictionary(entry => entry.Key, entry => string.Join(',', entry.Value));
            return input.ToDictionary(entry => entry.Key, entry => new Distance { Length = entry.Value.Sum() });
        }

        public override Dictionary<object, object?> Untyped(Dictionary<object, object?> map, ref List<object?> list)
        {
            list.Add("added");
            return map;
        }

        public override string Shout(string text, string? suffix) => text.ToUpperInvariant() + suffix;

        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
        {
            data.EnforceInterface(IJava.Descriptor);
            Arguments = data.ToArray()[data.Position..];
            data.Position = 0;
            return base.OnTransact(code, data, reply);
        }
    }
}
