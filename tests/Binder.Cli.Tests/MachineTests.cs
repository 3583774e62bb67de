using System.Text.Json.Nodes;
using Binder.Cli.Machine;

namespace Binder.Cli.Tests;

public sealed class MachineTests : IDisposable
{
    private readonly string _root;

    public MachineTests()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Devices need Linux.");
        _root = Directory.CreateTempSubdirectory("binderctl").FullName;
    }

    public void Dispose() => Directory.Delete(_root, recursive: true);

    [Fact]
    public void Doctor_explains_a_missing_device_and_offers_a_socket()
    {
        string output = Run("doctor", "-a", Path.Join(_root, "binder")).Fails(1).Output;
        Assert.Contains("binder does not exist", output);
        Assert.Contains("export BINDER_ADDRESS=unix:", output);
    }

    [Fact]
    public void Doctor_tells_how_to_start_a_manager_and_then_finds_it()
    {
        string address = NewAddress();
        Result examined = WithShortTimeout(timeout => Run("doctor", "-a", address, "--timeout", timeout, "--json"), result => result.Output.Contains("No service manager"));
        JsonNode report = Shaped("doctor", examined.Fails(1).Output);
        Assert.Equal($"binderctl servicemanager -a {address}", (string)report["checks"][0]["fix"]);

        using var manager = BinderEndpoint.OpenAsManager(address);
        Assert.Contains("lists 1 service.", Run("doctor", "-a", address, "--timeout", "60").Success());
    }

    [Theory]
    [InlineData("driver", null)]
    [InlineData("driver", "sudo modprobe binder_linux devices=apps", "proc/sys/kernel/osrelease=6.1", "lib/modules/6.1/modules.dep=kernel/drivers/android/binder_linux.ko.xz:")]
    [InlineData("device", "echo options binder_linux devices=binder,apps | sudo tee", "proc/misc=121 binder", "sys/module/binder_linux=")]
    [InlineData("device", "add binder.devices=binder,apps", "proc/misc=121 binder")]
    [InlineData("device", "sudo mknod -m 666 /dev/apps c 10 99", "proc/misc=121 binder\n 99 apps")]
    [InlineData("device", "sudo mkdir -p /dev/binderfs && sudo mount -t binder", "proc/filesystems=nodev\tbinder")]
    [InlineData("device", "sudo binderctl device add apps && sudo ln -s '/my fs/apps' /dev/apps", "proc/filesystems=nodev\tbinder", @"proc/mounts=binder /my\040fs binder rw 0 0")]
    [InlineData("device", "sudo ln -s /fs/apps /dev/apps", "proc/filesystems=nodev\tbinder", "proc/mounts=binder /fs binder rw 0 0", "fs/apps=")]
    public void The_fix_for_a_missing_device_suits_the_kernel(string check, string? fix, params string[] files)
    {
        Finding problem = FirstProblem(BinderStatus.NameNotFound, files);
        Assert.Equal(check, problem.Check);
        Assert.StartsWith(fix ?? "none", problem.Fix ?? "none");
    }

    [Fact]
    public void A_denied_device_is_a_matter_of_permissions() =>
        Assert.Equal("sudo chmod 666 /dev/apps", FirstProblem(BinderStatus.PermissionDenied, ["proc/misc=121 binder"]).Fix);

    [Fact]
    public void Device_add_refuses_a_bad_name_and_a_folder_that_is_no_binderfs()
    {
        File.WriteAllText(Path.Join(_root, "binder-control"), "");
        Run("device", "add", "../apps", "--binderfs", _root).Fails(2, "file name");
        Run("device", "add", "apps", "--binderfs", _root).Fails(1, "is not a binderfs");
    }

    [Fact]
    public void Device_add_reports_what_the_driver_filled_in()
    {
        byte[] device = [.. new byte[256], 250, 0, 0, 0, 3, 0, 0, 0];
        JsonNode made = Shaped("device add", DeviceCommand.Describe("/fs/apps", device).ToJsonString());
        Assert.Equal((250, 3), ((int)made["major"], (int)made["minor"]));
    }

    private Finding FirstProblem(BinderStatus opening, string[] files)
    {
        foreach (string[] file in files.Select(file => file.Split('=', 2)))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.Join(_root, file[0])));
            File.WriteAllText(Path.Join(_root, file[0]), file[1]);
        }

        return new Doctor(new KernelFacts(_root), "/dev/apps", () => throw new BinderException(opening, "")).Examine().First(finding => finding.Verdict == Verdict.Problem);
    }
}
