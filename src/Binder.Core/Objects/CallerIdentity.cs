using System.Runtime.InteropServices;

namespace Binder;

/// <summary>Who made a call, as the kernel vouches for it.</summary>
public readonly partial record struct CallerIdentity
{
    internal CallerIdentity(int? pid, uint? uid) => (Pid, Uid) = (pid, uid);

    /// <summary>The caller's process id. Null for one-way calls on the driver, and on TCP and vsock. Ids are reused: do not authorise by it.</summary>
    public int? Pid { get; }

    /// <summary>The caller's effective user id. Null on TCP and vsock.</summary>
    public uint? Uid { get; }

    internal static CallerIdentity Self => new(Environment.ProcessId, OperatingSystem.IsWindows() ? 0 : GetEffectiveUid());

    /// <inheritdoc/>
    public override string ToString() => $"pid {(object?)Pid ?? "unknown"}, uid {(object?)Uid ?? "unknown"}";

    [LibraryImport("libc", EntryPoint = "geteuid")]
    private static partial uint GetEffectiveUid();
}
