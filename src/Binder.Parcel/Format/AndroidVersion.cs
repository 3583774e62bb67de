namespace Binder;

/// <summary>The Android releases whose wire formats or service managers differ.</summary>
public enum AndroidVersion
{
    /// <summary>Android 9, API level 28.</summary>
    Android9 = 900,

    /// <summary>Android 10, API level 29.</summary>
    Android10 = 1000,

    /// <summary>Android 11, API level 30.</summary>
    Android11 = 1100,

    /// <summary>Android 12 and 12L, API levels 31 and 32.</summary>
    Android12 = 1200,

    /// <summary>Android 13, API level 33.</summary>
    Android13 = 1300,

    /// <summary>Android 14, API level 34, and the first Android 15 (15.0.0_r1 to r5), which is the same on the wire.</summary>
    Android14 = 1400,

    /// <summary>Android 15 QPR1 (15.0.0_r6 to r19), which renumbered the service manager.</summary>
    Android15Qpr1 = 1501,

    /// <summary>Android 15 QPR2 (from 15.0.0_r20), which changed the reply to a lookup.</summary>
    Android15Qpr2 = 1502,

    /// <summary>Android 16, API level 36, and later.</summary>
    Android16 = 1600,
}
