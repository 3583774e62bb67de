namespace Binder;

/// <summary>Why a read was refused. Reads pass this around so that the <c>Try</c> forms build no message.</summary>
internal enum ParcelFault
{
    None,
    Truncated,
    OverlapsObject,
    UnexpectedNull,
    BadMarker,
    NegativeLength,
    LengthBeyondData,
    NoTerminator,
    WrongPartition,
}

internal static class ParcelFaults
{
    public static BinderStatus ToStatus(this ParcelFault fault) => fault switch
    {
        ParcelFault.None => BinderStatus.Ok,
        ParcelFault.Truncated => BinderStatus.NotEnoughData,
        ParcelFault.UnexpectedNull => BinderStatus.UnexpectedNull,
        ParcelFault.OverlapsObject or ParcelFault.WrongPartition => BinderStatus.BadType,
        _ => BinderStatus.BadValue,
    };

    public static string Describe(this ParcelFault fault) => fault switch
    {
        ParcelFault.Truncated => "the data ends before it does",
        ParcelFault.OverlapsObject => "it overlaps a binder or a file descriptor",
        ParcelFault.UnexpectedNull => "it is null, and may not be",
        ParcelFault.BadMarker => "the word that says whether it is null is neither 0 nor 1",
        ParcelFault.NegativeLength => "its length is negative",
        ParcelFault.LengthBeyondData => "its length is more than the data holds",
        ParcelFault.NoTerminator => "it has no terminating zero",
        _ => "it is for another partition (system or vendor) or another Android version",
    };
}
