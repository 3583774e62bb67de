using System.Text.RegularExpressions;

namespace Binder.Aidl.Tests.Interop;

/// <summary>One Parcel, and what each side made of it: "ok POSITION HEX", "error STATUS" with this library's message, "abort", or "unset FIELD".</summary>
internal sealed record Outcome(string Type, string Parcel, string Ours, string Theirs);

/// <summary>The differences from libbinder that docs/fuzzing.md lists. The name of any other starts with a question mark.</summary>
internal static class DecodingDifferences
{
    public const string SameValue = "Both read the same value";

    private const string Structured = "Point|Choice|Everything|Extendable|Handles";

    private static readonly Difference[] s_known =
    [
        new("Both refuse", ".*", "^(error|unset)", "^error"),
        new("A parcelable's size near 2 GiB", Structured, "^error", "^abort"),
        new("A size that is unaligned or past the data", $"{Structured}|Status", "is not a whole number of words|is impossible", "^ok"),
        new("A holder's name that is malformed", "Everything|Extendable", "^error .*(read a string|run past its size)", "^ok"),
        new("A field that runs past its parcelable's size", Structured, "ends before it does|more than the data holds|lists none there", "^ok"),
        new("A C string that runs into an object or the end", "CString", "^error", "^ok"),
        new("A bundle's length or count that is wrong", "PersistableBundle", "not that of its contents|read a value|read an array", "^ok"),
        new("Null in a bundle", "PersistableBundle", "^ok .*ffffffff", "^error -21474836(40|47)"),
        new("A key that is repeated in a bundle", "PersistableBundle", "^ok", "^ok", Parcel: "( 01000000 6.000000) .*\\1"),
        new("An exception code that is positive or reserved", "Status", "is not the code of an exception", "^ok"),
        new("An empty block in a status", "Status", "^ok", "^ok", Parcel: "^(80ffffff 00000000|f7ffffff .*00000000)"),
        new("The app-ops header", "Status", "^ok", "", Parcel: "^81ffffff"),
        new("A lone surrogate read as UTF-8", "Utf8|Everything|Status", "^ok", "^ok", Parcel: "(^| )(.{4})?..d[89a-f]"),
        new("Android 12's stability word", "IBinder\\?|Choice|Everything|Handles", "^ok", "^error -2147483647", Parcel: "852a6273( .{8}){5} 0100"),
    ];

    public static string Classify(Outcome outcome) => outcome.Ours == outcome.Theirs
        ? SameValue
        : Array.Find(s_known, known => known.Covers(outcome))?.Name ?? $"? {outcome.Type}: {outcome.Ours[..2]}, {outcome.Theirs[..2]}";

    private sealed record Difference(string Name, string Types, string Ours, string Theirs, string Parcel = "")
    {
        private readonly Regex[] _patterns = [new($"^({Types})$"), new(Ours), new(Theirs), new(Parcel)];

        public bool Covers(Outcome outcome) =>
            _patterns.Zip([outcome.Type, outcome.Ours, outcome.Theirs, outcome.Parcel]).All(pair => pair.First.IsMatch(pair.Second));
    }
}
