using System.Collections;
using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Binder.Cli.Terminal;

namespace Binder.Cli.Values;

/// <summary>Converts the contents of untyped lists, maps and bundles. A JSON number becomes the first of int, long and double that holds it.</summary>
internal static class JavaJson
{
    public static List<object?> ToList(Value value) => [.. value.Items().Select(ToObject)];

    public static Dictionary<object, object?> ToMap(Value value) => value.Members().ToDictionary(member => (object)member.Key, member => ToObject(member.Value));

    public static PersistableBundle ToBundle(Value value)
    {
        var bundle = new PersistableBundle();
        foreach ((string key, Value member) in value.Members())
        {
            bundle[key] = member.Kind switch
            {
                JsonValueKind.Object => ToBundle(member),
                JsonValueKind.Array => ToTypedArray(member),
                _ => ToObject(member),
            };
        }

        return bundle;
    }

    public static JsonNode? FromObject(object? value) => value switch
    {
        null => null,
        string text => text,
        bool flag => flag,
        float number => ValueReader.Real(number),
        double number => ValueReader.Real(number),
        byte number => (sbyte)number,
        IBinder binder => ValueReader.Describe(binder),
        PersistableBundle bundle => ObjectOf(bundle.Select(entry => ((object)entry.Key, entry.Value))),
        IDictionary map => ObjectOf(map.Keys.Cast<object>().Select(key => (key, map[key]))),
        IEnumerable items => Json.ArrayOf(items.Cast<object?>().Select(FromObject)),
        _ => Convert.ToInt64(value, CultureInfo.InvariantCulture),
    };

    private static JsonObject ObjectOf(IEnumerable<(object Key, object? Value)> entries)
    {
        var members = new JsonObject();
        foreach ((object key, object? value) in entries)
        {
            members[key as string ?? Json.Format(FromObject(key))] = FromObject(value);
        }

        return members;
    }

    private static object? ToObject(Value value) => value.Kind switch
    {
        JsonValueKind.Null => null,
        JsonValueKind.String => value.Text(),
        JsonValueKind.Array => ToList(value),
        JsonValueKind.Object => ToMap(value),
        JsonValueKind.Number when value.Element.TryGetInt32(out int number) => number,
        JsonValueKind.Number when value.Element.TryGetInt64(out long number) => number,
        JsonValueKind.Number => value.Real(double.NaN),
        _ => value.Boolean(),
    };

    private static Array ToTypedArray(Value value)
    {
        Value[] items = value.Items();
        List<object?> objects = ToList(value);
        return objects.All(item => item is string or null) ? objects.Cast<string?>().ToArray()
            : objects.All(item => item is bool) ? objects.Cast<bool>().ToArray()
            : objects.All(item => item is int) ? objects.Cast<int>().ToArray()
            : objects.All(item => item is int or long) ? Array.ConvertAll(items, item => item.Integer<long>())
            : Array.ConvertAll(items, item => item.Real(double.NaN));
    }
}
