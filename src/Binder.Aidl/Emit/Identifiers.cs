using System.Text;

namespace Binder.Aidl.Emit;

/// <summary>Turns AIDL names into C# ones.</summary>
internal static class Identifiers
{
    private static readonly HashSet<string> s_keywords =
    [
        .. ("abstract as await base bool break byte case catch char checked class const continue decimal default delegate do double else " +
            "enum event explicit extern false finally fixed float for foreach goto if implicit in int interface internal is lock long " +
            "namespace new null object operator out override params private protected public readonly ref return sbyte scoped sealed " +
            "short sizeof stackalloc static string struct switch this throw true try typeof uint ulong unchecked unsafe ushort using " +
            "var virtual void volatile while").Split(' '),
    ];

    /// <summary><c>fooBar</c>, <c>foo_bar</c> and <c>FOO_BAR</c> all give <c>FooBar</c>. An underscore stays only between digits.</summary>
    /// <param name="name">The AIDL name.</param>
    /// <param name="keepCapitals">Leaves a word in capitals as it is, as suits the name of a type.</param>
    public static string Pascal(string name, bool keepCapitals = false)
    {
        var result = new StringBuilder(name.Length);
        foreach (string word in name.Split(['_'], StringSplitOptions.RemoveEmptyEntries))
        {
            if (char.IsDigit(word[0]) && (result.Length == 0 || char.IsDigit(result[result.Length - 1])))
            {
                result.Append('_');
            }

            string rest = word.Substring(1);
            result.Append(char.ToUpperInvariant(word[0])).Append(keepCapitals || word.Any(char.IsLower) ? rest : rest.ToLowerInvariant());
        }

        return result.Length == 0 ? "Unnamed" : result.ToString();
    }

    public static string Camel(string name)
    {
        string pascal = Pascal(name);
        return char.ToLowerInvariant(pascal[0]) + pascal.Substring(1);
    }

    public static string Escape(string identifier) => s_keywords.Contains(identifier) ? "@" + identifier : identifier;
}

/// <summary>The names in use in one C# scope. The first to ask keeps a name, so appending to a file renames nothing.</summary>
internal sealed class NameScope(IEnumerable<string> reserved, StringComparer? comparer = null)
{
    private readonly HashSet<string> _taken = new(reserved, comparer ?? StringComparer.Ordinal);
    private readonly Dictionary<string, int> _attempts = [];

    public bool Contains(string name) => _taken.Contains(name);

    /// <summary>Takes <c>Name</c>, or else <c>Name_</c>, <c>Name_2</c> and so on.</summary>
    /// <param name="wanted">The name to start from.</param>
    /// <param name="twinSuffix">Takes the name with this suffix as well.</param>
    /// <param name="avoid">Names that are ruled out for this claim only.</param>
    public string Claim(string wanted, string twinSuffix = "", Func<string, bool>? avoid = null)
    {
        _attempts.TryGetValue(wanted, out int attempt);
        string name;
        do
        {
            name = attempt == 0 ? wanted : attempt == 1 ? wanted + "_" : $"{wanted}_{attempt}";
            attempt++;
        }
        while (_taken.Contains(name) || _taken.Contains(name + twinSuffix) || avoid?.Invoke(name) == true);

        _attempts[wanted] = attempt;
        _taken.Add(name);
        _taken.Add(name + twinSuffix);
        return name;
    }
}
