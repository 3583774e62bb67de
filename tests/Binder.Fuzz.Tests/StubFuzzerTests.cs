using Microsoft.Win32.SafeHandles;

namespace Binder.Fuzz.Tests;

/// <summary>Users keep inputs, so these also pin what each byte means.</summary>
public sealed class StubFuzzerTests
{
    private const byte End = 0xF0;

    [Fact]
    public void Bytes_become_calls_with_values()
    {
        List<string> calls = [];
        byte[] input = [0, 7, 0, 5, 0x41, 0x60, 0x70, 1, 2, 0, 0, 0x82, (byte)'h', (byte)'i', 0xA0, 9, 0xB0, End, 0xFF, 2, 0, 0, 1, 0, End];
        StubFuzzer.Run(new Service((code, data) => calls.Add($"{code} {BinderCall.Caller.Uid} {Convert.ToHexString(data.BorrowRaw(data.Remaining))}")), input);
        Assert.Equal(["7 1000 05000000" + "01000000" + "FFFFFFFF" + "01020000" + "020000006800690000000000" + "010000000800000009000000", "65536 0 "], calls);
    }

    [Fact]
    public void A_binder_answers_from_the_input_and_then_dies()
    {
        List<object> seen = [];
        var service = new Service((_, data) =>
        {
            IBinder peer = data.ReadBinder();
            seen.Add(peer.GetDebugPid());
            peer.LinkToDeath(() =>
            {
                seen.Add(peer.Ping());
                peer.Dispose();
            });
        });
        Assert.Equal(0, StubFuzzer.Run(service, new MemoryStream([0, 1, 0, 0xC0, End, 42, End])));
        Assert.Equal([42, BinderStatus.DeadObject], seen);
    }

    [Fact]
    public void What_the_service_keeps_is_counted_and_its_descriptors_are_closed()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "There are no descriptors.");
        (IBinder Binder, SafeFileHandle File) kept = default;
        var service = new Service((_, data) => kept = (data.ReadBinder(), data.ReadParcelFileDescriptor()));
        Assert.Equal(2, StubFuzzer.Run(service, [0, 1, 0, 0xC0, 0xE0, 0xC1, 0xD0]));
        Assert.True(kept.File.IsClosed);
    }

    [Fact]
    public void Only_exceptions_outside_the_family_come_out()
    {
        var service = new Service((code, data) => _ = code == 1 ? throw new ServiceSpecificException(1) : 1 / data.ReadInt32());
        Assert.Equal(0, StubFuzzer.Run(service, [0, 1, 0, End, 2, 0, End]));
        Assert.Throws<DivideByZeroException>(() => StubFuzzer.Run(service, [0, 2, 0, 0]));
    }

    private sealed class Service(Action<uint, ParcelReader> handle) : LocalBinder("test")
    {
        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
        {
            data.EnforceInterface("test");
            handle(code, data);
            return BinderStatus.Ok;
        }
    }
}
