using System.Buffers;

namespace Binder;

/// <summary>Android's rule for the name of a service.</summary>
internal static class ServiceNames
{
    public const int MaxLength = 127;

    private static readonly SearchValues<char> s_allowed = SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-./");

    public static bool IsValid(string name, bool anyCharacter = false) =>
        name.Length is > 0 and <= MaxLength && (anyCharacter || !name.AsSpan().ContainsAnyExcept(s_allowed));

    public static string Explain(string name) =>
        $"'{UntrustedText.Escape(name)}' is not a service name. Use 1 to {MaxLength} of the characters A-Z a-z 0-9 _ - . /";
}
