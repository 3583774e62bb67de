namespace Binder;

/// <summary>How a Parcel lays out interface tokens, binders and file descriptors. All other types are the same in every format.</summary>
public sealed class ParcelFormat
{
    private const int Partitions = 4;
    private static readonly ParcelFormat?[] s_kernelFormats = new ParcelFormat?[AndroidRelease.All.Length * Partitions];

    private ParcelFormat(AndroidRelease release, Partition partition, bool isRpc)
    {
        Release = release;
        Partition = partition;
        IsRpc = isRpc;
        TokenWords = isRpc ? 0 : release.TokenWords;
        PolicyWord = (int)release.StrictModePolicy;
        PartitionWord = partition switch
        {
            Partition.Vendor => 0x564E4452, // VNDR
            Partition.Recovery => 0x5245434F, // RECO
            Partition.Unknown => 0x554E4B4E, // UNKN
            _ => 0x53595354, // SYST
        };
    }

    /// <summary>The kernel format of the system partition, from Android 13 on.</summary>
    public static ParcelFormat Default { get; } = ForKernel(AndroidVersion.Android14);

    /// <summary>The format of RPC Binder, over sockets.</summary>
    public static ParcelFormat Rpc { get; } = new(Default.Release, Partition.System, isRpc: true);

    /// <summary>The Android release that this format follows.</summary>
    public AndroidVersion Version => Release.Version;

    /// <summary>The partition that tokens name.</summary>
    public Partition Partition { get; }

    internal AndroidRelease Release { get; }

    internal bool IsRpc { get; }

    internal int TokenWords { get; }

    internal int PolicyWord { get; }

    internal int PartitionWord { get; }

    /// <summary>The kernel format of one Android release and partition.</summary>
    public static ParcelFormat ForKernel(AndroidVersion version, Partition partition = Partition.System)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)partition, (uint)Partitions, nameof(partition));
        var release = AndroidRelease.Of(version);
        int row = Array.FindIndex(AndroidRelease.All, other => other.Version == version);
        ref ParcelFormat? slot = ref s_kernelFormats[(row * Partitions) + (int)partition];
        if (slot is null)
        {
            Interlocked.CompareExchange(ref slot, new ParcelFormat(release, partition, isRpc: false), null);
        }

        return slot;
    }

    /// <inheritdoc/>
    public override string ToString() => IsRpc ? "RPC" : $"{Version}, {Partition}";

    /// <summary>The word after a binder of the given stability, or after a null one.</summary>
    internal int EncodeStability(Stability? stability)
    {
        Stability own = Partition == Partition.Vendor ? Stability.Vendor : Stability.System;
        int level = stability is null ? 0 : (int)(stability == Stability.Local ? own : stability);
        return Release.Stability == StabilityWord.Versioned ? (level << 24) | 1 : level;
    }

    /// <summary>Reads either release's form, since they cannot be confused. <see cref="Stability.Local"/> stands for "undeclared".</summary>
    internal static Stability DecodeStability(int word) => (Stability)((word & 0xFFFF) == 1 ? word >>> 24 : word & 0xFFFF);
}
