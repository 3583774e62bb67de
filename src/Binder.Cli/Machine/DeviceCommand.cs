using System.CommandLine;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.Win32.SafeHandles;

namespace Binder.Cli.Machine;

using Command = System.CommandLine.Command;

internal static class DeviceCommand
{
    /// <summary><c>BINDER_CTL_ADD</c>. It takes a name of 256 bytes, and fills in the major and the minor number after it.</summary>
    private const uint AddDevice = 0xC1086201;
    private const int NameBytes = 256;
    private const int Exists = 17;
    private const int NotAControl = 25;

    private static readonly Argument<string> s_name = new Argument<string>("NAME") { Description = "The device's name." }.NotAnOption();

    private static readonly Option<string> s_mount = new("--binderfs")
    {
        Description = "Where binderfs is mounted. The default is its first mount.",
        HelpName = "DIR",
    };

    public static Command Create() => new("device", "Manages binderfs devices.\nExample: sudo binderctl device add apps")
    {
        new Command("add", "Creates a binderfs device, and prints its path.\nExample: sudo binderctl device add apps") { s_name, s_mount }.Runs(Add),
    };

    public static JsonObject Describe(string path, byte[] device) =>
        new() { ["path"] = path, ["major"] = BitConverter.ToUInt32(device, NameBytes), ["minor"] = BitConverter.ToUInt32(device, NameBytes + 4) };

    private static int Add(Invocation invocation)
    {
        string name = invocation.Parsed.GetRequiredValue(s_name);
        if (name is "" or "." or ".." || name.Contains('/') || Encoding.UTF8.GetByteCount(name) >= NameBytes)
        {
            throw new UsageException($"A device's name is a file name of 1 to {NameBytes - 1} bytes, with no '/'.");
        }

        string mount = invocation.Parsed.GetValue(s_mount) ?? FindMount(new KernelFacts(), name);
        string path = Path.Join(mount, name);
        byte[] device = new byte[NameBytes + 8];
        Encoding.UTF8.GetBytes(name, device);
        int number = Libc.Open(Path.Join(mount, "binder-control"), Libc.ReadWrite | Libc.CloseOnExec | Libc.NoControllingTerminal);
        int error = Libc.ErrorOf(number);
        using var control = new SafeFileHandle(number, ownsHandle: true);
        return (error != 0 ? error : Libc.ErrorOf(Libc.Ioctl(number, AddDevice, device))) switch
        {
            0 => invocation.Report(Describe(path, device), path),
            Exists => throw new FailureException($"{path} exists already."),
            Errno.NoEntry or NotAControl => throw new FailureException($"{mount} is not a binderfs. Mount one with: sudo mount -t binder binder {Shell.Quote(mount)}"),
            Errno.AccessDenied or Errno.NotPermitted => throw new FailureException($"This user may not add a device to {mount}. Run it as root."),
            Errno.NoSpace => throw new FailureException($"{mount} has as many devices as its mount option 'max' allows."),
            var other => throw new FailureException($"Cannot add {path}: {Marshal.GetPInvokeErrorMessage(other)}."),
        };
    }

    private static string FindMount(KernelFacts kernel, string name) => kernel.BinderfsMount ?? throw new FailureException(
        kernel.HasBinderfs ? "binderfs is not mounted. Mount it with: sudo mkdir -p /dev/binderfs && sudo mount -t binder binder /dev/binderfs"
        : kernel.IsLoaded ? $"This kernel has no binderfs, so its devices are fixed when the driver loads. Instead: {kernel.HowToMake($"/dev/{name}")}"
        : "This kernel has no binderfs, and no binder driver is loaded. 'binderctl doctor' says what to do.");
}
