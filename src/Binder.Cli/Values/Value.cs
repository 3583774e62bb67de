using System.Globalization;
using System.Numerics;
using System.Text.Json;
using Binder.Cli.Terminal;

namespace Binder.Cli.Values;

/// <summary>A JSON value that the user gave, and where it stands, for messages.</summary>
internal readonly record struct Value(JsonElement Element, string Path)
{
    private const int LongestQuote = 60;

    public JsonValueKind Kind => Element.ValueKind;

    public bool IsNull => Kind == JsonValueKind.Null;

    public bool Boolean() => Kind is JsonValueKind.True or JsonValueKind.False ? Element.GetBoolean() : throw Expected("true or false");

    public string Text(string what = "a string") => Kind == JsonValueKind.String ? Json.TextOf(Element) : throw Expected(what);

    public T Integer<T>()
        where T : IBinaryInteger<T>, IMinMaxValue<T> => T.TryParse(Element.GetRawText(), NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out T? number)
            ? number
            : throw Expected($"an integer from {T.MinValue} to {T.MaxValue}");

    /// <summary>Parsed as <typeparamref name="T"/> itself, since a float that went through a double would be rounded twice.</summary>
    public T Real<T>(T notANumber)
        where T : IFloatingPointIeee754<T> => Element.GetRawText() switch
        {
            "\"NaN\"" => notANumber,
            "\"Infinity\"" => T.PositiveInfinity,
            "\"-Infinity\"" => T.NegativeInfinity,
            var text when T.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out T? number) && T.IsFinite(number) => number,
            _ => throw Expected("a number in the type's range, \"NaN\", \"Infinity\" or \"-Infinity\""),
        };

    public Value[] Items(int? count = null)
    {
        string path = Path;
        return Kind == JsonValueKind.Array && (count is null || count == Element.GetArrayLength())
            ? [.. Element.EnumerateArray().Select((item, index) => new Value(item, $"{path}[{index}]"))]
            : throw Expected(count is null ? "an array" : $"an array of {count}");
    }

    /// <param name="allowed">The names that it may have; null for any.</param>
    public Dictionary<string, Value> Members(string[]? allowed = null)
    {
        Dictionary<string, Value> members = [];
        foreach (JsonProperty member in Kind == JsonValueKind.Object ? Element.EnumerateObject() : throw Expected("an object"))
        {
            string name = Json.NameOf(member);
            members[name] = allowed?.Contains(name) != false
                ? new Value(member.Value, $"{Path}.{name}")
                : throw new UsageException($"There is no '{name}' in {Path}, which has: {string.Join(", ", allowed)}.");
        }

        return members;
    }

    public UsageException Expected(string what)
    {
        string text = Element.GetRawText();
        return new UsageException($"For {Path}, give {what}, not {(text.Length > LongestQuote ? text[..LongestQuote] + "..." : text)}.");
    }
}
