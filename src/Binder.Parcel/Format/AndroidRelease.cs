namespace Binder;

/// <summary>Everything on the wire that depends on the Android version.</summary>
/// <param name="Version">The release.</param>
/// <param name="TokenWords">How many of strict-mode policy, work source and partition come before a token's descriptor.</param>
/// <param name="StrictModePolicy">The first word of a token.</param>
/// <param name="Stability">The form of the word after a binder object.</param>
/// <param name="ReferenceFlags">The flags word of a handle or a null binder.</param>
/// <param name="Lookup">What the manager answers a lookup with.</param>
/// <param name="ManagerCodes">The manager's transaction code for each <see cref="ManagerMethod"/>; 0 where it has none.</param>
internal sealed record AndroidRelease(
    AndroidVersion Version,
    int TokenWords,
    uint StrictModePolicy,
    StabilityWord Stability,
    uint ReferenceFlags,
    LookupReply Lookup,
    byte[] ManagerCodes)
{
    private const uint Gather = 0x8000_0000;

    public static AndroidRelease[] All { get; } =
    [
        new(AndroidVersion.Android9, 1, 0x40_0000, StabilityWord.None, 0x113, LookupReply.NoStatus, [1, 0, 2, 0, 3, 4]),
        new(AndroidVersion.Android10, 2, Gather, StabilityWord.None, 0x113, LookupReply.NoStatus, [1, 0, 2, 0, 3, 4]),
        new(AndroidVersion.Android11, 3, Gather, StabilityWord.Level, 0x113, LookupReply.Binder, [1, 0, 2, 0, 3, 4, 5, 6, 7, 0, 0, 0, 0, 8, 9]),
        new(AndroidVersion.Android12, 3, Gather, StabilityWord.Versioned, 0x113, LookupReply.Binder, [1, 0, 2, 0, 3, 4, 5, 6, 7, 8, 9, 0, 0, 10, 11, 12]),
        new(AndroidVersion.Android13, 3, Gather, StabilityWord.Level, 0x13, LookupReply.Binder, [1, 0, 2, 0, 3, 4, 5, 6, 7, 8, 9, 0, 10, 11, 12, 13]),
        new(AndroidVersion.Android14, 3, Gather, StabilityWord.Level, 0x13, LookupReply.Binder, [1, 0, 2, 0, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]),
        new(AndroidVersion.Android15Qpr1, 3, Gather, StabilityWord.Level, 0x13, LookupReply.UnionOfBinder, [1, 2, 3, 0, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]),
        new(AndroidVersion.Android15Qpr2, 3, Gather, StabilityWord.Level, 0x13, LookupReply.UnionOfMetadata, [1, 2, 3, 0, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]),
        new(AndroidVersion.Android16, 3, Gather, StabilityWord.Level, 0x13, LookupReply.UnionOfMetadata, [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]),
    ];

    public static AndroidRelease Of(AndroidVersion version)
    {
        foreach (AndroidRelease release in All)
        {
            if (release.Version == version)
            {
                return release;
            }
        }

        throw new ArgumentOutOfRangeException(nameof(version), version, "Not a known Android version.");
    }

    /// <summary>The method's transaction code, or 0 when this release lacks it.</summary>
    public uint CodeOf(ManagerMethod method) => (int)method < ManagerCodes.Length ? ManagerCodes[(int)method] : 0u;

    public ManagerMethod? MethodOf(uint code)
    {
        int index = code is > 0 and <= byte.MaxValue ? Array.IndexOf(ManagerCodes, (byte)code) : -1;
        return index < 0 ? null : (ManagerMethod)index;
    }
}

internal enum StabilityWord
{
    None,
    Level,

    /// <summary>Android 12: a format version of 1 in the low byte, the level in the high one.</summary>
    Versioned,
}

internal enum LookupReply
{
    /// <summary>No status word anywhere in the interface; a bare object, or one zero word for a miss.</summary>
    NoStatus,
    Binder,
    UnionOfBinder,
    UnionOfMetadata,
}

/// <summary>The methods of <c>android.os.IServiceManager</c>, in the newest release's order.</summary>
internal enum ManagerMethod
{
    GetService,
    GetService2,
    CheckService,
    CheckService2,
    AddService,
    ListServices,
    RegisterForNotifications,
    UnregisterForNotifications,
    IsDeclared,
    GetDeclaredInstances,
    UpdatableViaApex,
    GetUpdatableNames,
    GetConnectionInfo,
    RegisterClientCallback,
    TryUnregisterService,
    GetServiceDebugInfo,
}
