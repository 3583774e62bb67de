using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder.Tests;

public sealed class OpeningTests
{
    [Fact]
    public void The_drivers_structures_have_the_kernels_sizes() => Assert.Equal(
        [48, 64, 24, 16, 12, 16, 12, 24],
        [
            Unsafe.SizeOf<WriteReadBlock>(), Unsafe.SizeOf<TransactionData>(), Unsafe.SizeOf<FlatObject>(), Unsafe.SizeOf<NodeId>(),
            Unsafe.SizeOf<HandleCookie>(), Unsafe.SizeOf<FrozenState>(), Unsafe.SizeOf<ExtendedError>(), Unsafe.SizeOf<NodeInfo>(),
        ]);

    [Fact]
    public void What_is_not_a_device_says_so_with_the_remedy()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs Linux.");
        DirectoryInfo folder = Directory.CreateTempSubdirectory();
        string file = Path.Combine(folder.FullName, "binder");
        Assert.Contains("modprobe", Fails(BinderStatus.NameNotFound, () => BinderEndpoint.Open(file)).Message);
        Assert.Contains("directory", Fails(BinderStatus.BadType, () => BinderEndpoint.Open(folder.FullName)).Message);
        File.WriteAllText(file, "");
        Assert.Contains("not a binder device", Fails(BinderStatus.BadType, () => BinderEndpoint.Open(file)).Message);
        folder.Delete(recursive: true);
    }

    [Fact]
    public void Another_protocol_version_is_refused_and_the_device_closed()
    {
        var spy = new SpyDriver(BinderDriver.Open($"embedded:{Guid.NewGuid()}")) { OnControl = (_, version) => { MemoryMarshal.Write(version, 7); return 0; } };
        Assert.Contains("protocol 7", Fails(BinderStatus.InvalidOperation, () => _ = new ProcessState(new BinderRuntime("old", null), spy)).Message);
        Assert.True(spy.IsClosed);
    }

    [Fact]
    public void The_embedded_driver_says_that_it_has_no_freeze_notifications()
    {
        using var device = new EmbeddedTestDevice();
        using IBinder manager = device.Open().ProcessState.GetContextObject();
        Assert.Contains("not supported", Fails(BinderStatus.InvalidOperation, () => manager.WatchFreezing(_ => { })).Message);
        Assert.Equal(BinderStatus.Ok, manager.Ping());
    }

    [Fact]
    public void An_untyped_call_to_a_local_object_needs_no_endpoint()
    {
        IBinder local = new Scripted(Increment, (data, reply) => reply.WriteBinder(data.ReadBinder()));
        Assert.Equal(2, local.CallInt(1, 1));
        Assert.Same(local, local.Call(2, data => data.WriteBinder(local), reply => reply.ReadBinder()));
        Fails(BinderStatus.UnknownTransaction, () => local.Call(3));
    }
}
