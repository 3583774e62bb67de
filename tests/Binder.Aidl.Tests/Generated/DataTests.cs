using Binder.Aidl.Tests.Interop;
using Cases;
using Interop;
using Library;
using static Binder.Aidl.Tests.Generated.Loopback;

namespace Binder.Aidl.Tests.Generated;

public class DataTests
{
    [Fact]
    public void Defaults_and_constants_name_enumerators_under_an_import_root()
    {
        Assert.Equal((Unit.League, 22, 23), (new Distance().Unit, (int)Unit.League, Distance.AfterLeague));
        Assert.Null(typeof(Unit).Assembly.GetType("Library.Unused"));
    }

    [Fact]
    public void Equality_is_by_value_at_every_depth()
    {
        Everything left = Samples.Everything(), right = Decode<Everything>(Encode(Samples.Everything()));
        Assert.True(left.Equals(right) && right.Equals(left));
        Assert.Equal(left.GetHashCode(), right.GetHashCode());

        Action<Everything>[] changes =
        [
            value => value.Next.Matrix[1][2]++,
            value => value.Bytes[0]++,
            value => value.PointList[0].Y++,
            value => value.Choices[5].Longs[0]++,
            value => value.Choices[0].Number = 1,
            value => value.NoNumbers = null,
            value => value.Real = float.NaN,
            value => value.Holder.Get<Point>().X++,
        ];
        Assert.All(changes, change =>
        {
            Everything changed = Samples.Everything();
            change(changed);
            Assert.False(changed.Equals(right));
        });
    }

    [Fact]
    public void ToString_is_readable_and_escapes_text()
    {
        Assert.Equal("Distance { Unit = League, Length = 0.5 }", new Distance { Length = 0.5 }.ToString());
        Assert.Equal(
            "Tree { Children = [Tree { Leaf = 1 }, Tree { Only = null }] }",
            new Tree { Children = [new() { Leaf = 1 }, new() { Only = null }] }.ToString());
        Assert.Equal("Choice { Text = \"\\\"\\u001b\" }", new Choice { Text = "\"\e" }.ToString());
        Assert.Equal("Secret { sensitive }", new Secret { Pin = 1234 }.ToString());
        Assert.EndsWith("0, ... 1000 in all] }", new Choice { Longs = new long[1000] }.ToString());
    }

    [Fact]
    public void A_union_holds_the_last_member_set()
    {
        var choice = new Choice();
        Assert.Equal((Choice.Tag.Number, 7), (choice.ActiveTag, choice.Number));
        choice.Text = "t";
        Assert.Equal(Choice.Tag.Text, choice.ActiveTag);
        Assert.Throws<InvalidOperationException>(() => choice.Number);
    }

    [Fact]
    public void A_missing_value_or_a_wrong_length_is_refused_before_it_is_sent()
    {
        Assert.Equal("Handles.Binder", Assert.Throws<ArgumentNullException>(() => Encode(new Handles())).ParamName);
        Assert.Throws<ArgumentException>(() => Encode(new Everything { Matrix = [[1, 2, 3], [4, 5]] }));
    }

    [Fact]
    public void Recursion_stops_at_the_depth_limit()
    {
        static byte[] Nested(int depth) => Words([.. Enumerable.Repeat(1, (depth - 1) * 2), 1, 0, 5]);

        Assert.Equal(Tree.Tag.Only, Decode<Tree>(Nested(Parcel.MaxDepth)).ActiveTag);
        Assert.Throws<ParcelException>(() => Decode<Tree>(Nested(Parcel.MaxDepth + 1)));
        Assert.Throws<ParcelException>(() => Decode<Tree>(Nested(200_000)));
    }

    [Fact]
    public void A_value_that_contains_itself_throws_instead_of_overflowing_the_stack()
    {
        Tree left = new(), right = new();
        (left.Only, right.Only) = (left, right);
        Assert.Throws<BinderException>(() => Encode(left));
        Assert.Contains("Only = ...", left.ToString());
        Assert.Throws<InsufficientExecutionStackException>(() => left.GetHashCode());
        Assert.Throws<InsufficientExecutionStackException>(() => left.Equals(right));
    }

    [Fact]
    public void A_holder_is_passed_on_undecoded_with_its_objects()
    {
        var service = new InteropService();
        var value = new Everything();
        value.Holder.Set(new Choice { Binder = service });

        Everything received = Resend(Resend(value));
        Assert.Equal("interop.Choice", received.Holder.Descriptor);
        Assert.Null(received.Holder.Get<Point>());
        Assert.Same(service, received.Holder.Get<Choice>().Binder);

        static Everything Resend(Everything value)
        {
            using ParcelWriter writer = Parcel.Create();
            writer.WriteParcelable(value);
            using ParcelReader reader = writer.ToReader();
            return reader.ReadParcelable<Everything>();
        }
    }

    [Fact]
    public void A_stable_holder_takes_only_stable_values()
    {
        Assert.Throws<ArgumentException>(() => new Extendable().Extension.Set(new Point()));
        Assert.Null(Decode<Extendable>(Words(1, 16, 1, 1, 0)).Extension.Descriptor);
        Assert.Throws<ParcelException>(() => Decode<Extendable>(Words(1, 16, 1, 0, 0)));
        Assert.Throws<ParcelException>(() => Decode<Extendable>(Words(1, 16, 1, 1, 400)));
    }
}
