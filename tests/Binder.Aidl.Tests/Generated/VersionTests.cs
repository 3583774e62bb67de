using New = Versions.V2;
using Old = Versions.V1;

namespace Binder.Aidl.Tests.Generated;

public class VersionTests
{
    private readonly New.IStore _store = Loopback.Proxy<New.IStore>(new OldStore());

    [Fact]
    public void An_older_reader_skips_new_fields_and_a_newer_one_defaults_missing_ones()
    {
        int[] checksum = [];
        New.IStore.Item[] items = _store.Repeat([new() { Id = 1, Name = "one", Owner = new OldStore() }, new() { Id = 2 }], 40, ref checksum);

        Assert.Equal([(1, "unnamed", null), (2, "unnamed", (IBinder)null)], items.Select(item => (item.Id, item.Name, item.Owner)));
        Assert.Equal([43], checksum);
    }

    [Fact]
    public async Task The_service_tells_its_own_version_and_hash()
    {
        Assert.Equal((2, "second"), (New.IStore.InterfaceVersion, New.IStore.InterfaceHash));
        Assert.Equal((1, "first"), (_store.GetInterfaceVersion(), await _store.GetInterfaceHashAsync()));
    }

    [Fact]
    public void An_unknown_method_gives_unknown_transaction() =>
        Assert.Equal(BinderStatus.UnknownTransaction, Assert.Throws<BinderException>(_store.Added).Status);

    [Fact]
    public void An_unknown_union_member_gives_bad_value()
    {
        _store.Find(new() { Id = 1 });
        Assert.Equal(BinderStatus.BadValue, Assert.Throws<BinderException>(() => _store.Find(new() { Name = "one" })).Status);
    }

    [Fact]
    public void Another_interface_gives_bad_type()
    {
        Cases.IGuarded wrong = Loopback.Proxy<Cases.IGuarded>(new OldStore());
        Assert.Equal(BinderStatus.BadType, Assert.Throws<BinderException>(() => wrong.Read()).Status);
    }

    private sealed class OldStore : Old.StoreStub
    {
        public override Old.IStore.Item[] Repeat(Old.IStore.Item[] items, int after, ref int[] checksum)
        {
            checksum = [after + items.Sum(item => item.Id)];
            return items;
        }

        public override void Find(Old.IStore.Key key) => Assert.Equal(1, key.Id);
    }
}
