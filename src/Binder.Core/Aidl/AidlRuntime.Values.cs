using System.Collections;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Binder;

// A value can be made to contain itself, so each of these checks the stack or its depth before it goes deeper.
public static partial class AidlRuntime
{
    private const int MaxElementsShown = 64;

    /// <summary>Each level copies the text of those inside it, so a sender's deep nesting would multiply the work.</summary>
    private const int MaxDepthShown = 16;

    /// <summary>For each field of the outermost value. One that contains itself many times would otherwise take for ever.</summary>
    private const int MaxValuesShown = 10_000;

    [ThreadStatic]
    private static int t_depthShown;

    [ThreadStatic]
    private static int t_valuesShown;

    /// <summary>Compares two field values, and arrays, lists and maps by their contents.</summary>
    public static bool Equal(object? left, object? right)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        return ReferenceEquals(left, right) || (left, right) switch
        {
            (byte[] a, byte[] b) => a.AsSpan().SequenceEqual(b),
            (IList a, IList b) => ListsEqual(a, b),
            (IDictionary a, IDictionary b) => MapsEqual(a, b),
            _ => Equals(left, right),
        };
    }

    /// <summary>A hash code that agrees with <see cref="Equal"/>.</summary>
    public static int Hash(object? value)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        var hash = new HashCode();
        switch (value)
        {
            case byte[] bytes:
                hash.AddBytes(bytes);
                break;
            case IList list:
                foreach (object? element in list)
                {
                    hash.Add(Hash(element));
                }

                break;
            case IDictionary map:
                return HashCode.Combine(map.Count, Entries(map).Sum(entry => (long)HashCode.Combine(Hash(entry.Key), Hash(entry.Value))));

            // These can be the keys of a map. Their own hash codes agree between types, and fold a long's halves, so a sender could make them collide.
            case long number:
                return HashCode.Combine(value.GetType(), (int)number, (int)(number >> 32));
            case double number when number != 0 && !double.IsNaN(number):
                return HashCode.Combine(value.GetType(), Hash(BitConverter.DoubleToInt64Bits(number)));
            case ValueType:
                return HashCode.Combine(value.GetType(), value);
            default:
                hash.Add(value);
                break;
        }

        return hash.ToHashCode();
    }

    /// <summary>Prints a parcelable as a C# record would, with strings quoted and escaped, and long or deep values cut short.</summary>
    public static string Format(string type, params ReadOnlySpan<(string Name, object? Value)> fields)
    {
        var text = new StringBuilder(type).Append(" {");
        for (int i = 0; i < fields.Length; i++)
        {
            text.Append(i == 0 ? " " : ", ").Append(fields[i].Name).Append(" = ").Append(Show(fields[i].Value));
        }

        return text.Append(" }").ToString();
    }

    internal static string Show(object? value)
    {
        t_valuesShown = t_depthShown == 0 ? 1 : t_valuesShown + 1;
        try
        {
            return ++t_depthShown > MaxDepthShown || t_valuesShown > MaxValuesShown ? "..." : ShowWhole(value);
        }
        finally
        {
            t_depthShown--;
        }
    }

    private static string ShowWhole(object? value) => value switch
    {
        null => "null",
        bool flag => flag ? "true" : "false",
        char character => $"'{UntrustedText.Escape([character])}'",
        string text => $"\"{UntrustedText.Escape(text.Replace("\\", @"\\").Replace("\"", "\\\""))}\"",
        SafeHandle descriptor => descriptor.IsClosed ? "closed fd" : $"fd {descriptor.DangerousGetHandle()}",
        IDictionary map => $"{{{ShowSome(Entries(map).Select(entry => $"{Show(entry.Key)}: {Show(entry.Value)}"), map.Count)}}}",
        IList list => $"[{ShowSome(list.Cast<object?>().Select(Show), list.Count)}]",
        _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
    };

    private static string ShowSome(IEnumerable<string> items, int count) =>
        string.Join(", ", items.Take(MaxElementsShown)) + (count > MaxElementsShown ? $", ... {count} in all" : "");

    private static bool ListsEqual(IList left, IList right) =>
        left.Count == right.Count && Enumerable.Range(0, left.Count).All(i => Equal(left[i], right[i]));

    // Each key is looked up once. Keys can be maps, so twice would double the work at every level.
    private static bool MapsEqual(IDictionary left, IDictionary right) => left.Count == right.Count && Entries(left).All(entry =>
        entry.Value is null ? HoldsNull(right, entry.Key) : Equal(entry.Value, right[entry.Key]));

    private static bool HoldsNull(IDictionary map, object key) =>
        map is Dictionary<object, object?> untyped ? untyped.TryGetValue(key, out object? value) && value is null : map.Contains(key) && map[key] is null;

    private static IEnumerable<DictionaryEntry> Entries(IDictionary map)
    {
        for (IDictionaryEnumerator entries = map.GetEnumerator(); entries.MoveNext();)
        {
            yield return entries.Entry;
        }
    }
}
