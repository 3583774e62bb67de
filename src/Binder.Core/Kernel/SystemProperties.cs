using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;

namespace Binder;

/// <summary>Asks Android which release it is.</summary>
internal static class SystemProperties
{
    /// <summary>Null off Android, and for Android 15, whose three service managers share one API level.</summary>
    public static AndroidVersion? Version { get; } = VersionOf(Get("ro.build.version.sdk"));

    public static AndroidVersion? VersionOf(string? apiLevel) => !int.TryParse(apiLevel, CultureInfo.InvariantCulture, out int level) ? null : level switch
    {
        28 => AndroidVersion.Android9,
        29 => AndroidVersion.Android10,
        30 => AndroidVersion.Android11,
        31 or 32 => AndroidVersion.Android12,
        33 => AndroidVersion.Android13,
        34 => AndroidVersion.Android14,
        >= 36 => AndroidVersion.Android16,
        _ => null,
    };

    /// <summary>Only bionic has the function, so it is looked up and not imported. Sound because a value has at most 91 bytes and a zero.</summary>
    private static unsafe string? Get(string name)
    {
        if (!Directory.Exists("/dev/__properties__")
            || !NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "__system_property_get", out nint function))
        {
            return null;
        }

        byte* value = stackalloc byte[92];
        fixed (byte* key = Encoding.ASCII.GetBytes(name + "\0"))
        {
            return Encoding.ASCII.GetString(value, ((delegate* unmanaged<byte*, byte*, int>)function)(key, value));
        }
    }
}
