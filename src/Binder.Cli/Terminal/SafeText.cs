using System.Buffers;
using System.Globalization;
using System.Text;

namespace Binder.Cli.Terminal;

/// <summary>Spells out as <c>\uXXXX</c> every character that a terminal would act on, and every lone surrogate.</summary>
internal static class SafeText
{
    public static string Line(string text) => Escape(text, keepLayout: false);

    /// <summary>Keeps line breaks and tabs.</summary>
    public static string Block(string text) => Escape(text.Replace("\r\n", "\n"), keepLayout: true);

    private static string Escape(ReadOnlySpan<char> text, bool keepLayout)
    {
        var result = new StringBuilder(text.Length);
        while (!text.IsEmpty)
        {
            bool isValid = Rune.DecodeFromUtf16(text, out Rune rune, out int length) == OperationStatus.Done;
            if (isValid && (!IsControl(rune) || (keepLayout && rune.Value is '\n' or '\t')))
            {
                result.Append(text[..length]);
            }
            else
            {
                foreach (char unit in text[..length])
                {
                    result.Append(CultureInfo.InvariantCulture, $"\\u{(int)unit:x4}");
                }
            }

            text = text[length..];
        }

        return result.ToString();
    }

    private static bool IsControl(Rune rune) => Rune.GetUnicodeCategory(rune)
        is UnicodeCategory.Control or UnicodeCategory.Format or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator;
}
