using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>The three ways in which C# can call or serve a method.</summary>
internal enum Flavour
{
    /// <summary><c>out</c> and <c>inout</c> parameters are <c>out</c> and <c>ref</c>.</summary>
    Sync,

    /// <summary>They are part of the result instead, and an <c>out</c> array leaves only its length as a parameter.</summary>
    Async,

    /// <summary>As <see cref="Sync"/>, with spans for strings and arrays.</summary>
    Span,
}

/// <summary>A parameter, or with no <paramref name="Symbol"/> the result.</summary>
/// <param name="Symbol">The AIDL parameter.</param>
/// <param name="Type">Its type.</param>
/// <param name="Name">The C# parameter or local.</param>
/// <param name="LengthName">For an <c>out</c> array, the parameter that stands for it in the Async twin.</param>
/// <param name="TupleName">Its name among the Async twin's results.</param>
internal sealed record Slot(ParameterSymbol? Symbol, AidlType Type, string Name, string LengthName, string TupleName)
{
    public bool IsBorrowed(Flavour flavour) => flavour == Flavour.Span && Symbol?.IsOut != true && Marshalling.IsBorrowable(Type);

    public string Modifier => Symbol!.IsOut ? (Symbol.IsIn || Symbol.SendsLength ? "ref " : "out ") : "";

    public string LengthOfArray => Type.IsNullable ? $"{Name}?.Length" : $"{Name}.Length";
}

/// <summary>A method's signatures in C#, and names for locals that hide none of its parameters.</summary>
internal sealed class MethodShape
{
    public const string TokenType = "global::System.Threading.CancellationToken";

    private static readonly string[] s_tupleMembers = ["CompareTo", "Deconstruct", "Equals", "GetHashCode", "Rest", "ToString"];

    private readonly Marshalling _wire;

    public MethodShape(MethodSymbol symbol, string name, Marshalling wire)
    {
        (Symbol, Name, _wire) = (symbol, name, wire);
        var locals = new NameScope([]);
        var tuple = new NameScope(s_tupleMembers);
        string[] parameters = [.. symbol.Parameters.Select(parameter => locals.Claim(Identifiers.Camel(parameter.Name)))];
        (Data, Reply, Call, Token) = (locals.Claim("request"), locals.Claim("reply"), locals.Claim("call"), locals.Claim("cancellationToken"));
        Result = symbol.ReturnType.Kind == TypeKind.Void ? null : new Slot(null, symbol.ReturnType, locals.Claim("result"), "", tuple.Claim("Result"));
        Parameters =
        [
            .. symbol.Parameters.Select((parameter, i) => new Slot(
                parameter,
                parameter.Type,
                Identifiers.Escape(parameters[i]),
                parameter.SendsLength ? locals.Claim(parameters[i] + "Length") : "",
                parameter.IsOut ? tuple.Claim(Identifiers.Pascal(parameter.Name), avoid: IsTuplePosition) : "")),
        ];
        Outputs = [.. Result is null ? (Slot[])[] : [Result], .. Parameters.Where(slot => slot.Symbol!.IsOut)];
    }

    public MethodSymbol Symbol { get; }

    public string Name { get; }

    /// <summary>The name to call it by. Only one without letters at its start can be hidden by a parameter.</summary>
    public string Callee => Name[0] == '_' ? $"this.{Name}" : Name;

    public Slot? Result { get; }

    public Slot[] Parameters { get; }

    /// <summary>What the request holds, in order.</summary>
    public IEnumerable<Slot> Inputs => Parameters.Where(slot => slot.Symbol!.IsIn || slot.Symbol.SendsLength);

    /// <summary>What the reply holds, in order.</summary>
    public Slot[] Outputs { get; }

    public string Data { get; }

    public string Reply { get; }

    public string Call { get; }

    public string Token { get; }

    /// <summary>The outputs as one value or assignment target: a tuple, unless there is only one.</summary>
    public string OutputNames => Tuple(slot => slot.Name);

    public string SyncResultType => _wire.TypeName(Symbol.ReturnType);

    public string AsyncResultType => Outputs.Length == 0
        ? "global::System.Threading.Tasks.ValueTask"
        : $"global::System.Threading.Tasks.ValueTask<{OutputType}>";

    public string OutputType => Tuple(slot => Outputs.Length == 1 ? _wire.TypeName(slot.Type) : $"{_wire.TypeName(slot.Type)} {slot.TupleName}");

    public string SyncSignature(string owner = "") => $"{SyncResultType} {owner}{Name}({Declare(Flavour.Sync)})";

    public string AsyncSignature(string owner = "", string tokenDefault = "") =>
        $"{AsyncResultType} {owner}{Name}Async({Declare(Flavour.Async, $"{TokenType} {Token}{tokenDefault}")})";

    public string Declare(Flavour flavour, string? last = null) => Join(
        flavour == Flavour.Async
            ? Inputs.Select(slot => slot.Symbol!.SendsLength
                ? $"int{(slot.Type.IsNullable ? "?" : "")} {slot.LengthName}"
                : $"{TypeOf(slot, flavour)} {slot.Name}")
            : Parameters.Select(slot => $"{(slot.IsBorrowed(flavour) ? "scoped " : slot.Modifier)}{TypeOf(slot, flavour)} {slot.Name}"),
        last);

    public string TypeOf(Slot slot, Flavour flavour) =>
        slot.IsBorrowed(flavour) ? $"global::System.ReadOnlySpan<{_wire.ElementName(slot.Type)}>" : _wire.TypeName(slot.Type);

    /// <summary>The arguments of a call in the Sync or Span flavour, declaring the locals of pure <c>out</c> parameters.</summary>
    public string SyncArguments(string? last = null) =>
        Join(Parameters.Select(slot => (slot.Modifier == "out " ? "out var " : slot.Modifier) + slot.Name), last);

    public string AsyncArguments(string token) => Join(Inputs.Select(slot => slot.Symbol!.SendsLength ? slot.LengthOfArray : slot.Name), token);

    public string Tuple(Func<Slot, string> item) => Outputs.Length == 1 ? item(Outputs[0]) : $"({string.Join(", ", Outputs.Select(item))})";

    public void WriteDocs(CodeWriter code, Flavour flavour = Flavour.Sync) => new DocComment(Symbol.Comment).WriteTo(
        code, Parameters.Where(slot => flavour != Flavour.Async || slot.Symbol!.IsIn).Select(slot => (slot.Symbol!.Name, slot.Name)));

    private static string Join(IEnumerable<string> items, string? last) => string.Join(", ", last is null ? items : items.Append(last));

    private static bool IsTuplePosition(string name) => name.StartsWith("Item", StringComparison.Ordinal) && name.Length > 4 && name.Skip(4).All(char.IsDigit);
}
