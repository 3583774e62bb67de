namespace Binder.Tests;

/// <summary>Short runs of tests/Binder.Soak. BINDER_TEST_SOAK names a native build, which starts sooner under emulation.</summary>
public sealed class SoakTests
{
    [Fact]
    public void On_sockets()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Sockets need Linux.");
        Soak("sockets", calls: 20_000);
    }

    [Fact]
    [Trait("Needs", "Kernel")]
    public void On_the_driver()
    {
        using var device = new KernelTestDevice();
        Soak(device.Address, calls: 3_000);
    }

    private static void Soak(string address, int calls)
    {
        // Five kills reach both kinds of victim: peers and the manager.
        string[] arguments = [address, $"{calls}", "5"];
        using ChildProcess soak = Environment.GetEnvironmentVariable("BINDER_TEST_SOAK") is { Length: > 0 } native
            ? new ChildProcess(native, arguments)
            : new ChildProcess("dotnet", [Path.Combine(AppContext.BaseDirectory, "Binder.Soak.dll"), .. arguments]);
        Assert.Matches(@"passed: \d+ calls checked, 5 kills", soak.Finish(4 * Patience));
    }
}
