namespace Binder.Tests;

/// <summary>Lets tests that are written for a device run on a Unix socket with a service manager.</summary>
public sealed class UnixTestDevice : Device
{
    public UnixTestDevice()
        : base($"unix:@{UniqueName()}") => Assert.SkipUnless(OperatingSystem.IsLinux(), "Sockets need Linux.");

    public override IDisposable StartManager(AndroidVersion version = AndroidVersion.Android14) => OpenAsManager();

    public override Books ReadBooks() => throw new NotSupportedException("Sockets have no driver.");
}
