using System.Text;

namespace Binder.Aidl.Syntax;

/// <summary>The characters of a file, and whether those beyond ASCII are a guess.</summary>
internal readonly record struct AidlText(string Content, bool EncodingIsGuessed = false)
{
    // Windows-1252 differs from Latin-1 only from 0x80 to 0x9F.
    private const string Windows1252 = "€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";

    private static readonly UTF8Encoding s_strictUtf8 = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    /// <summary>
    /// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Anything else is read as Windows-1252,
    /// which keeps the ASCII of every legacy code page and so the whole of the code.
    /// </summary>
    public static AidlText Decode(byte[] bytes)
    {
        if (WideEncodingOf(bytes) is { } wide)
        {
            return new AidlText(wide.GetString(bytes));
        }

        int start = bytes is [0xEF, 0xBB, 0xBF, ..] ? 3 : 0;
        try
        {
            return new AidlText(s_strictUtf8.GetString(bytes, start, bytes.Length - start));
        }
        catch (DecoderFallbackException)
        {
            char[] characters = [.. bytes.Skip(start).Select(b => b is >= 0x80 and < 0xA0 ? Windows1252[b - 0x80] : (char)b)];
            return new AidlText(new string(characters), EncodingIsGuessed: true);
        }
    }

    // Without a mark the zeros tell, because a file begins with an ASCII character.
    private static Encoding? WideEncodingOf(byte[] bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xFE, 0xFF, ..] or [0, 0, 0, not 0, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
        _ => null,
    };
}
