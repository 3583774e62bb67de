using System.Text.RegularExpressions;

namespace Binder.Cli.Machine;

/// <summary>What the kernel says of its binder driver.</summary>
/// <param name="root">The folder that holds <c>proc</c>, <c>sys</c> and <c>lib</c>.</param>
internal sealed class KernelFacts(string root = "/")
{
    public string Release => Lines("proc/sys/kernel/osrelease").FirstOrDefault() ?? "unknown";

    public bool HasBinderfs => Lines("proc/filesystems").Any(line => line.EndsWith("\tbinder", StringComparison.Ordinal));

    /// <summary>The devices that the driver made when it was loaded.</summary>
    public string[] StaticDevices =>
        [.. Lines("proc/misc").Select(line => line.Trim().Split(' ')[^1]).Where(name => name.Contains("binder", StringComparison.Ordinal)).Order(StringComparer.Ordinal)];

    public bool IsLoaded => HasBinderfs || StaticDevices.Length > 0 || IsModuleLoaded || Path.Exists(Path.Join(root, "sys/module/binder"));

    public bool IsModuleLoaded => Path.Exists(Path.Join(root, "sys/module/binder_linux"));

    public bool HasModule => Lines($"lib/modules/{Release}/modules.dep").Any(line => line.Contains("/binder_linux.ko", StringComparison.Ordinal));

    /// <summary>Null where it is not mounted. The kernel writes a space in a path as an octal escape.</summary>
    public string? BinderfsMount => Lines("proc/mounts").Select(line => line.Split(' ')).FirstOrDefault(mount => mount is [_, _, "binder", ..]) is { } found
        ? Regex.Unescape(found[1])
        : null;

    /// <summary>The command that makes a device of this name exist, for a driver that is loaded.</summary>
    public string HowToMake(string path)
    {
        string name = Path.GetFileName(path);
        string mount = BinderfsMount ?? "/dev/binderfs";
        string made = Path.Join(mount, name);
        if (HasBinderfs)
        {
            string? make = BinderfsMount is null ? $"sudo mkdir -p {mount} && sudo mount -t binder binder {mount} && (test -e {Shell.Quote(made)} || {Add()})"
                : Path.Exists(Path.Join(root, made)) ? null
                : Add();
            return string.Join(" && ", new[] { make, made == path ? null : $"sudo ln -s {Shell.Quote(made)} {Shell.Quote(path)}" }.OfType<string>());
        }

        // A container has the driver, but not its device files.
        if (Lines("proc/misc").Select(line => line.Trim().Split(' ')).FirstOrDefault(entry => entry[^1] == name) is [var minor, _])
        {
            return $"sudo mknod -m 666 {Shell.Quote(path)} c 10 {minor}";
        }

        string devices = Shell.Quote(string.Join(',', StaticDevices.Append(name)));
        return IsModuleLoaded
            ? $"echo options binder_linux devices={devices} | sudo tee /etc/modprobe.d/binder.conf && sudo reboot"
            : $"add binder.devices={devices} to the kernel's command line, and reboot";

        string Add() => $"sudo binderctl device add {Shell.Quote(name)}";
    }

    private string[] Lines(string path)
    {
        try
        {
            return File.ReadAllLines(Path.Join(root, path));
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
