using System.Text;
using Binder.Aidl.Syntax;

namespace Binder.Aidl.Semantics;

/// <summary>Computes constants, enumerators and defaults, across files and in any order of declaration.</summary>
internal sealed class ConstantEvaluator(TypeTable types)
{
    private readonly HashSet<ConstantSymbol> _started = [];
    private readonly HashSet<ConstantSymbol> _finished = [];

    /// <summary>Computes a value and checks that <paramref name="type"/> can hold it.</summary>
    public Constant Evaluate(Expression expression, TypeSymbol scope, AidlType type)
    {
        foreach (ConstantSymbol needed in ReferencesOf(expression, scope))
        {
            Complete(needed);
        }

        return ComputeAs(type, expression, scope);
    }

    /// <summary>Gives a constant its value. The stack is explicit, because a chain of references can be as long as a file.</summary>
    public void Complete(ConstantSymbol root)
    {
        var pending = new Stack<(ConstantSymbol Constant, bool IsReady)>();
        pending.Push((root, false));
        while (pending.Count > 0)
        {
            (ConstantSymbol constant, bool isReady) = pending.Pop();
            if (isReady)
            {
                Compute(constant);
                _finished.Add(constant);
            }
            else if (!constant.Owner.File.HasSyntaxErrors && _started.Add(constant))
            {
                pending.Push((constant, true));
                IEnumerable<ConstantSymbol> needs = constant.Syntax.Value is { } value ? ReferencesOf(value, constant.Owner)
                    : constant.Previous is { } previous ? [previous]
                    : [];
                foreach (ConstantSymbol needed in needs)
                {
                    if (_started.Contains(needed) && !_finished.Contains(needed))
                    {
                        Report(
                            constant.Owner, Problem.CircularConstant, constant.Position,
                            $"The value of '{constant.Name}' depends on itself, through '{needed.Name}'. Give one of them a plain value.");
                    }

                    pending.Push((needed, false));
                }
            }
        }
    }

    private static Constant Report(TypeSymbol scope, Problem problem, Position position, string message)
    {
        scope.File.Diagnostics.Add(problem, position, message);
        return Constant.Error;
    }

    private IEnumerable<ConstantSymbol> ReferencesOf(Expression expression, TypeSymbol scope) => expression switch
    {
        ReferenceExpression reference => types.FindConstant(reference.Name.Text, scope, out _) is { } found ? [found] : [],
        UnaryExpression unary => ReferencesOf(unary.Operand, scope),
        ArrayExpression array => array.Elements.SelectMany(element => ReferencesOf(element, scope)),
        ChainExpression chain => ReferencesOf(chain.First, scope).Concat(chain.Rest.SelectMany(link => ReferencesOf(link.Operand, scope))),
        _ => [],
    };

    // The value keeps the type of its expression, not the declared one: that is how Android computes with it further.
    private void Compute(ConstantSymbol constant)
    {
        TypeSymbol owner = constant.Owner;
        constant.Type = constant.Syntax.Type is { } declared ? TypeBinder.BindConstantType(declared, owner) : new AidlType(owner.Backing);
        Constant value = constant.Syntax.Value is { } expression ? Compute(expression, owner) : constant.Previous?.Value switch
        {
            null => Constant.Integer(0),
            { IsError: true } => Constant.Error,
            { Number: long.MaxValue } => Report(
                owner, Problem.BadValue, constant.Position,
                $"'{constant.Name}' follows the largest long. Give it a value."),
            { Kind: TypeKind.Long } previous => Constant.Integer(TypeKind.Long, previous.Number + 1),
            var previous => Constant.Integer(previous.Number + 1),
        };
        constant.Value = Require(constant.Type, value, constant.Syntax.Value?.Position ?? constant.Position, owner) with { Enumerator = null };
    }

    private Constant ComputeAs(AidlType type, Expression expression, TypeSymbol scope)
    {
        if (expression is not ArrayExpression array || type is not { Kind: TypeKind.Array or TypeKind.List, Element: { } element })
        {
            return Require(type, Compute(expression, scope), expression.Position, scope);
        }

        return type.FixedLength is { } length && length != array.Elements.Count
            ? Report(
                scope, Problem.BadValue, array.Position,
                $"{type} needs {length} elements, but this has {array.Elements.Count}. Make them agree.")
            : new Constant(TypeKind.Array) { Elements = [.. array.Elements.Select(item => ComputeAs(element, item, scope))] };
    }

    private static Constant Require(AidlType type, Constant value, Position position, TypeSymbol scope)
    {
        if (value.IsError || type.Kind == TypeKind.Error)
        {
            return Constant.Error;
        }

        string? remedy = type.Kind switch
        {
            TypeKind.Boolean => value.IsInteger ? null : "Write true or false.",
            TypeKind.Byte or TypeKind.Int or TypeKind.Long when !value.IsInteger => "Write an integer.",
            TypeKind.Byte => value.Number == (sbyte)value.Number ? null
                : $"{value} is outside -128 to 127: use a wider type, or the suffix u8 for a bit pattern.",
            TypeKind.Int => value.Number == (int)value.Number ? null : $"{value} needs more than 32 bits: use long.",
            TypeKind.Long => null,
            TypeKind.Float or TypeKind.Double when !value.IsReal && !value.IsInteger => "Write a number.",
            TypeKind.Float => float.IsInfinity((float)value.AsReal) ? "It is too large: use double." : null,
            TypeKind.Double => null,
            TypeKind.Char => value.Kind == TypeKind.Char ? null : "Write a character in single quotes.",
            TypeKind.String or TypeKind.CharSequence => value.Kind == TypeKind.String ? null : "Write a string in double quotes.",
            TypeKind.Enum => value.Enumerator?.Owner == type.Symbol ? null : $"Name one of its enumerators, as {type.Symbol!.Name}.NAME.",
            TypeKind.Array or TypeKind.List when type.Element is not null => "Write the elements in braces.",
            _ => "It cannot have a default: remove the value.",
        };
        return remedy is null ? value : Report(scope, Problem.BadValue, position, $"This value does not fit {type}. {remedy}");
    }

    private Constant Compute(Expression expression, TypeSymbol scope) => expression switch
    {
        LiteralExpression literal => ComputeLiteral(literal.Token, scope),
        ReferenceExpression reference => ComputeReference(reference.Name, scope),
        UnaryExpression { Operator.Text: "-", Operand: LiteralExpression { Token: { Kind: TokenKind.Number } token } }
            when token.Text.TrimEnd('l', 'L') == "9223372036854775808" => Constant.Integer(long.MinValue),
        UnaryExpression unary => new Operators(scope.File.Diagnostics).Apply(unary.Operator, Compute(unary.Operand, scope)),
        ChainExpression chain => ComputeChain(chain, scope),
        _ => new Constant(TypeKind.Array),
    };

    private static Constant ComputeLiteral(Token token, TypeSymbol scope) => token.Kind switch
    {
        TokenKind.Word => Constant.Of(token.Text == "true"),
        TokenKind.String => token.Text.Length <= Limits.StringLength ? Constant.Of(token.Text) : StringTooLong(token.Position, scope),
        TokenKind.Character => Constant.Integer(TypeKind.Char, token.Text[0]),
        _ => Constant.ParseNumber(token.Text) ??
            Report(
                scope, Problem.BadValue, token.Position,
                $"'{token.Text}' is malformed or out of range. Write a number such as 12, 12L, 0xFF, 255u8 or 1.5f."),
    };

    private Constant ComputeReference(Name name, TypeSymbol scope)
    {
        if (types.FindConstant(name.Text, scope, out TypeSymbol? owner) is { } constant)
        {
            return constant.Owner.Kind == DeclarationKind.Enum ? constant.Value with { Enumerator = constant } : constant.Value;
        }

        // A broken file and a failed import have been reported where they stand.
        return owner?.File.HasSyntaxErrors == true || types.IsFromFailedImport(name.Text, scope.File)
            ? Constant.Error
            : Report(
                scope, Problem.UnknownConstant, name.Position,
                $"There is no constant or enumerator '{name}'. Check the spelling; one of another type is written Type.NAME.");
    }

    private Constant ComputeChain(ChainExpression chain, TypeSymbol scope)
    {
        Constant result = Compute(chain.First, scope);
        if (result.Kind == TypeKind.String)
        {
            return Concatenate(result.Text, chain, scope);
        }

        var operators = new Operators(scope.File.Diagnostics);
        return chain.Rest.Aggregate(result, (left, link) => operators.Apply(left, link.Operator, Compute(link.Operand, scope)));
    }

    private Constant Concatenate(string first, ChainExpression chain, TypeSymbol scope)
    {
        var text = new StringBuilder(first);
        foreach ((Name op, Expression operand) in chain.Rest)
        {
            Constant right = Compute(operand, scope);
            if (op.Text != "+" || right.Kind != TypeKind.String)
            {
                return right.IsError ? right : Report(
                    scope, Problem.BadOperation, op.Position,
                    "A string can only be joined to a string, with '+'. Change the operands.");
            }

            if (text.Append(right.Text).Length > Limits.StringLength)
            {
                return StringTooLong(op.Position, scope);
            }
        }

        return Constant.Of(text.ToString());
    }

    private static Constant StringTooLong(Position position, TypeSymbol scope) =>
        Report(scope, Problem.LimitExceeded, position, $"This string is longer than {Limits.StringLength} characters. Shorten it.");
}
