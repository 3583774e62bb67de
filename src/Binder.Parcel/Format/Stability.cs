namespace Binder;

/// <summary>Across which partitions an object's interface is promised to be stable. libbinder refuses to call an object that is not stable for it.</summary>
public enum Stability
{
    /// <summary>The partition of the process that sends the object.</summary>
    Local = 0,

    /// <summary>Usable by vendor code only.</summary>
    Vendor = 0x03,

    /// <summary>Usable by system code only.</summary>
    System = 0x0C,

    /// <summary>Usable by both, and declared in the device's VINTF manifest.</summary>
    Vintf = 0x3F,
}
