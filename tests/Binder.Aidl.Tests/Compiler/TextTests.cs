using System.Reflection;
using System.Text;
using Binder.Aidl.Syntax;
using Microsoft.CodeAnalysis.Text;

namespace Binder.Aidl.Tests.Compiler;

public class TextTests
{
    private const string Source = "package a;\n\n/**\n * A café.\n */\ninterface ICafe {\n    // Plain.\n    void order(); // Last\n}\n";

    private static readonly Dictionary<string, byte[]> s_saved = new()
    {
        ["UTF-8 with a mark"] = [.. Encoding.UTF8.Preamble, .. Encoding.UTF8.GetBytes(Source)],
        ["UTF-16"] = [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(Source)],
        ["UTF-16BE"] = [.. Encoding.BigEndianUnicode.Preamble, .. Encoding.BigEndianUnicode.GetBytes(Source)],
        ["UTF-16 without a mark"] = Encoding.Unicode.GetBytes(Source),
        ["UTF-32"] = [.. Encoding.UTF32.Preamble, .. Encoding.UTF32.GetBytes(Source)],
        ["Latin-1"] = Encoding.Latin1.GetBytes(Source),
        ["GBK, with a second byte that is a backslash"] = Encoding.Latin1.GetBytes(Source.Replace("Plain.", "\u00D6\u00D0\u0085\\")),
        ["CRLF"] = Encoding.UTF8.GetBytes(Source.Replace("\n", "\r\n")),
        ["CR"] = Encoding.UTF8.GetBytes(Source.Replace('\n', '\r')),
        ["tabs"] = Encoding.UTF8.GetBytes(Source.Replace(' ', '\t')),
        ["no final newline"] = Encoding.UTF8.GetBytes(Source.TrimEnd()),
    };

    public static TheoryData<string> Ways => [.. s_saved.Keys];

    [Theory]
    [MemberData(nameof(Ways))]
    public void However_a_file_is_saved_the_code_is_the_same(string way)
    {
        string expected = new TestProject(Source).Code;
        Assert.Contains("<summary>A café.</summary>", expected);
        Assert.Equal(expected, new TestProject(AidlText.Decode(s_saved[way]).Content).Code);
    }

    [Fact]
    public void A_string_in_a_guessed_encoding_is_refused()
    {
        byte[] bytes = Encoding.Latin1.GetBytes("interface I { const String S = \"café\"; }");
        Assert.Equal("AIDL0002", Assert.Single(Parser.Parse("I.aidl", AidlText.Decode(bytes)).Diagnostics).Id);
        Assert.Equal(["AIDL0002 0.aidl(1,32)"], new TestProject([SourceText.From(bytes, bytes.Length)], []).Problems);
    }

    [Fact]
    public void Comments_and_strings_stay_text()
    {
        const string Attack = "</summary> & {@code <b>} \\u000A \") ] \u0085 class A {} \u2028 class B {} \u2029 #error \0 \uD800 \uFFFF";
        Assembly assembly = new TestProject($$"""
            /** {{Attack}}
             * @deprecated {{Attack}} */
            @Descriptor(value="\"; class C {} //") interface IText {
                const String S = "\\\"; {0} \n\u2028\uD800 */ 😀";
                /** @param a {{Attack}}
                 * @param missing text
                 * @return {{Attack}} */
                @EnforcePermission("\")) {} //") int f(int a, int b);
            }
            """).Compile();

        Type type = assembly.GetType("IText");
        Assert.DoesNotContain(assembly.GetTypes(), other => other.Name is "A" or "B" or "C");
        Assert.Equal("\\\"; {0} \n\u2028\uD800 */ 😀", type.GetField("S").GetRawConstantValue());
        Assert.Equal("\"; class C {} //", type.GetField("Descriptor").GetRawConstantValue());
        Assert.Contains("\\u000A \") ] class A {}", type.GetCustomAttribute<ObsoleteAttribute>().Message);
    }

    [Fact]
    public void Javadoc_becomes_XML_documentation()
    {
        string code = new TestProject("""
            /* A licence. */
            interface IDocs {
                /**
                 * Adds {@code a}.
                 *
                 * @param first_value what to add
                 * @return the sum
                 * @deprecated Use another.
                 */
                int add(int first_value); /* Of add. */
                void bare();
            }
            """).Code;

        Assert.Contains("""
                /// <summary>Adds <c>a</c>.</summary>
                /// <param name="firstValue">what to add</param>
                /// <returns>the sum</returns>
                [global::System.Obsolete("Use another.")]
                int Add(int firstValue);
            """, code);
        Assert.DoesNotContain("licence", code);
        Assert.DoesNotContain("Of add", code);
    }
}
