namespace Binder;

/// <summary>The transactions that every object answers. Each code is four ASCII characters.</summary>
internal static class MetaCodes
{
    public const uint LastUserCode = 0x00FF_FFFF;
    public const uint Ping = 0x5F504E47; // _PNG
    public const uint Interface = 0x5F4E5446; // _NTF
    public const uint Dump = 0x5F444D50; // _DMP
    public const uint Extension = 0x5F455854; // _EXT
    public const uint DebugPid = 0x5F504944; // _PID
    public const uint SystemProperties = 0x5F535052; // _SPR

    public static string? NameOf(uint code) => code switch
    {
        Ping => "ping",
        Interface => "interface",
        Dump => "dump",
        Extension => "extension",
        DebugPid => "debug-pid",
        _ => null,
    };
}
