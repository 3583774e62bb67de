using System.Runtime.InteropServices;
using Binder.Fuzz.Rig;
using Binder.Fuzzing;
using Microsoft.Win32.SafeHandles;

namespace Binder.Fuzz.Tests;

/// <summary>Each of the rig's checks can fail. They look at the whole process, so nothing runs beside them.</summary>
[Collection(nameof(RigTests))]
[CollectionDefinition(nameof(RigTests), DisableParallelization = true)]
public sealed partial class RigTests
{
    public RigTests() => Assert.SkipUnless(OperatingSystem.IsLinux(), "The rig needs Linux.");

    [Fact]
    public void A_large_allocation_is_found() => Assert.Contains("allocated", Found(() => GC.KeepAlive(new byte[2 << 20])));

    [Fact]
    public void A_leaked_Parcel_is_found() => Assert.Contains("Parcel was not freed", Found(() => Parcel.Create()));

    [Fact]
    public void A_leaked_descriptor_is_found()
    {
        SafeFileHandle leaked = null;
        Assert.Contains("descriptor was left open", Found(() => leaked = File.OpenHandle("/dev/null")));
        leaked.Dispose();
    }

    [Fact]
    public void An_exception_that_the_library_catches_is_found()
    {
        var runtime = new BinderRuntime("test", new BinderEndpointOptions { OnWarning = Finding.Watch });
        Assert.Throws<FormatException>(() => Checks.Run(_ => runtime.RunCallback(text => throw new FormatException(text), "x"), []));
    }

    [Fact]
    public void A_value_that_changes_when_encoded_again_is_found() => Assert.Contains("changed", Found(() =>
    {
        using var values = new Values(ParcelFormat.Default);
        values.Take(300, reader => reader.ReadByte(), (writer, value) => writer.WriteInt32(value));
    }));

    [Theory]
    [InlineData(false, 3, 4)]
    [InlineData(true, 0, -1)]
    public unsafe void The_byte_beside_an_input_cannot_be_read(bool atStart, int inside, int outside)
    {
        var pages = GuardedPages.Rent();
        string path = Path.GetTempFileName();
        using SafeFileHandle file = File.OpenHandle(path, FileMode.Open, FileAccess.Write, options: FileOptions.DeleteOnClose);
        fixed (byte* input = pages.Place([1, 2, 3, 4], atStart))
        {
            // The kernel reports a fault where this process would die of it.
            Assert.Equal(1, Write(file, input + inside, 1));
            Assert.Equal(-1, Write(file, input + outside, 1));
        }

        pages.Return();
    }

    private static string Found(Action target) => Assert.Throws<Finding>(() => Checks.Run(_ => target(), [])).Message;

    [LibraryImport("libc", EntryPoint = "write")]
    private static unsafe partial nint Write(SafeFileHandle file, byte* bytes, nuint length);
}
