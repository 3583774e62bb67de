using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Binder.Cli.Terminal;

/// <summary>JSON whose strings keep a lone surrogate, which a Parcel can hold and System.Text.Json refuses or replaces.</summary>
internal static class Json
{
    private static readonly JsonDocumentOptions s_reading = new() { MaxDepth = 4 * Parcel.MaxDepth };

    public static JsonArray ArrayOf(IEnumerable<JsonNode?> items) => new([.. items]);

    /// <summary>One line that is safe on a terminal.</summary>
    public static string Format(JsonNode? node) => node switch
    {
        null => "null",
        JsonObject members => $"{{{string.Join(',', members.Select(member => $"{Quote(member.Key)}:{Format(member.Value)}"))}}}",
        JsonArray items => $"[{string.Join(',', items.Select(Format))}]",
        _ => node.GetValueKind() == JsonValueKind.String ? Quote(node.GetValue<string>()) : node.ToJsonString(),
    };

    public static JsonElement Parse(string text)
    {
        try
        {
            return JsonElement.Parse(text, s_reading);
        }
        catch (JsonException malformed)
        {
            throw new UsageException($"The values are not JSON: {malformed.Message}");
        }
    }

    /// <summary>The parser has checked the escapes, and each of JSON's means the same in a regular expression.</summary>
    public static string TextOf(JsonElement text) => Regex.Unescape(text.GetRawText()[1..^1]);

    /// <inheritdoc cref="TextOf"/>
    public static string NameOf(JsonProperty member) => Regex.Unescape(Encoding.UTF8.GetString(JsonMarshal.GetRawUtf8PropertyName(member)));

    private static string Quote(string text) =>
        $"\"{SafeText.Line(text.Replace("\\", @"\\").Replace("\"", "\\\"").Replace("\n", @"\n").Replace("\t", @"\t"))}\"";
}
