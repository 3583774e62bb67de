using System.Globalization;
using System.Text;

namespace Binder;

/// <summary>Makes another process's text safe to put in a message that ends up in a log or on a terminal.</summary>
internal static class UntrustedText
{
    private const int MaxLength = 1024;

    public static string Escape(ReadOnlySpan<char> text)
    {
        var result = new StringBuilder();
        foreach (Rune rune in text[..Math.Min(text.Length, MaxLength)].EnumerateRunes())
        {
            if (Rune.GetUnicodeCategory(rune) is UnicodeCategory.Control or UnicodeCategory.Format
                or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator)
            {
                result.Append(CultureInfo.InvariantCulture, $"\\u{rune.Value:x4}");
            }
            else
            {
                result.Append(rune.ToString());
            }
        }

        return (text.Length > MaxLength ? result.Append("...") : result).ToString();
    }
}
