namespace Binder;

/// <summary>The part of Android that a process belongs to. From Android 11 it is in every interface token, and both sides must agree.</summary>
public enum Partition
{
    /// <summary>The system and apps: everything on <c>/dev/binder</c>.</summary>
    System,

    /// <summary>Vendor code on <c>/dev/vndbinder</c>.</summary>
    Vendor,

    /// <summary>The recovery image.</summary>
    Recovery,

    /// <summary>A libbinder built outside Android.</summary>
    Unknown,
}
