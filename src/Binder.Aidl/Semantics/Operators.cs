using System.Numerics;
using Binder.Aidl.Syntax;

namespace Binder.Aidl.Semantics;

/// <summary>Arithmetic on constants. Integers are computed in 32 bits unless an operand is a long, as in Android's compiler.</summary>
internal sealed class Operators(DiagnosticList diagnostics)
{
    public Constant Apply(Name op, Constant operand) => op.Text switch
    {
        _ when operand.IsError => operand,
        "+" or "-" when operand.IsReal => operand with { Real = op.Text == "-" ? -operand.Real : operand.Real },
        _ when !operand.IsInteger => Fail(op, $"'{op}' needs an integer. Remove it or change its operand."),
        "!" => Constant.Of(operand.Number == 0),
        "~" => Constant.Integer(Promote(operand, operand), ~operand.Number),
        "-" => Wrap(op, Promote(operand, operand), -(BigInteger)operand.Number),
        _ => operand with { Enumerator = null },
    };

    public Constant Apply(Constant left, Name op, Constant right)
    {
        if (left.IsError || right.IsError)
        {
            return Constant.Error;
        }

        if (left.IsInteger && right.IsInteger)
        {
            return ApplyToIntegers(left.Number, op, right.Number, Promote(left, right));
        }

        if ((left.IsReal || left.IsInteger) && (right.IsReal || right.IsInteger) && op.Text is "+" or "-" or "*" or "/")
        {
            (double a, double b) = (left.AsReal, right.AsReal);
            double result = op.Text switch { "+" => a + b, "-" => a - b, "*" => a * b, _ => a / b };
            return double.IsNaN(result) || double.IsInfinity(result)
                ? Fail(op, "The result is not a finite number. Change the operands.")
                : new Constant(TypeKind.Double) { Real = result };
        }

        return Fail(op, $"'{op}' cannot combine {new AidlType(left.Kind)} with {new AidlType(right.Kind)}. Change the operands.");
    }

    private static TypeKind Promote(Constant left, Constant right) =>
        left.Kind == TypeKind.Long || right.Kind == TypeKind.Long ? TypeKind.Long : TypeKind.Int;

    private Constant ApplyToIntegers(long a, Name op, long b, TypeKind kind) => op.Text switch
    {
        "||" => Constant.Of(a != 0 || b != 0),
        "&&" => Constant.Of(a != 0 && b != 0),
        "==" => Constant.Of(a == b),
        "!=" => Constant.Of(a != b),
        "<" => Constant.Of(a < b),
        ">" => Constant.Of(a > b),
        "<=" => Constant.Of(a <= b),
        ">=" => Constant.Of(a >= b),
        "|" => Constant.Integer(kind, a | b),
        "^" => Constant.Integer(kind, a ^ b),
        "&" => Constant.Integer(kind, a & b),
        "+" => Wrap(op, kind, (BigInteger)a + b),
        "-" => Wrap(op, kind, (BigInteger)a - b),
        "*" => Wrap(op, kind, (BigInteger)a * b),
        "<<" or ">>" => Shift(a, op, b, kind),
        _ when b == 0 => Fail(op, "This divides by zero. Change the divisor."),
        "/" => Wrap(op, kind, (BigInteger)a / b),
        _ => Wrap(op, kind, (BigInteger)a % b),
    };

    private Constant Shift(long value, Name op, long count, TypeKind kind)
    {
        int width = kind == TypeKind.Long ? 64 : 32;
        if (count <= -width || count >= width)
        {
            return Fail(op, $"A {width}-bit value cannot shift by {count}. Shift by less, or make an int a long with the suffix L.");
        }

        // A negative count shifts the other way, and shifting into the sign bit is no overflow.
        int distance = (int)Math.Abs(count);
        if (op.Text == ">>" == count >= 0)
        {
            return Constant.Integer(kind, value >> distance);
        }

        BigInteger exact = (BigInteger)value << distance;
        return exact >> width == 0 ? Constant.Integer(kind, value << distance) : Wrap(op, kind, exact);
    }

    private Constant Wrap(Name op, TypeKind kind, BigInteger exact)
    {
        var result = Constant.Integer(kind, (long)(ulong)(exact & ulong.MaxValue));
        if (result.Number != exact)
        {
            diagnostics.Add(
                Problem.Overflow,
                op.Position,
                $"This overflows {new AidlType(kind)} and wraps around to {result}, which Android's compiler refuses. " +
                "Write that value, or compute in 64 bits with the suffix L.");
        }

        return result;
    }

    private Constant Fail(Name op, string message)
    {
        diagnostics.Add(Problem.BadOperation, op.Position, message);
        return Constant.Error;
    }
}
