using System.Reflection;
using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;

namespace Binder.Aidl.Tests.Compiler;

public class ConstantTests
{
    [Theory]
    [InlineData("0xFFFFFFFF", -1)]
    [InlineData("0xFFFFFFFFL", 4294967295)]
    [InlineData("0x100000000", 4294967296)]
    [InlineData("0xFFFFFFFFFFFFFFFF", -1)]
    [InlineData("255u8 + 1", 0)]
    [InlineData("010", 10)]
    [InlineData("1_000", 1000)]
    [InlineData("0x1e+1", 31)]
    [InlineData("-9223372036854775808L", long.MinValue)]
    [InlineData("1 << 31", int.MinValue)]
    [InlineData("1L << 31", 2147483648)]
    [InlineData("8 << -1", 4)]
    [InlineData("-8 >> 1", -4)]
    [InlineData("2147483647 + 1", int.MinValue)]
    [InlineData("0x80000000 / -1", int.MinValue)]
    [InlineData("2147483647 + 1L", 2147483648)]
    [InlineData("2 + 3 * 4 - 5 - 6", 3)]
    [InlineData("1 | 6 ^ 3 & 2", 5)]
    [InlineData("1 + 1 << 1 + 1", 8)]
    [InlineData("2 >= 2 == 3 > 2", 1)]
    [InlineData("0 && 0 || !0", 1)]
    [InlineData("-7 / 2 * 10 + -7 % 2", -31)]
    public void An_integer_expression_has_Androids_value(string expression, long expected)
    {
        FileSyntax syntax = Parser.Parse("I.aidl", new AidlText($"interface I {{ const long A = {expression}; }}"));
        FileSymbol file = AidlCompilation.Check([new AidlSource(syntax, new())]).Files[0];
        Assert.True(file.IsUsable);
        Assert.Equal(expected, file.Types[0].Constants[0].Value.Number);
    }

    [Fact]
    public void Constants_are_const_and_may_refer_across_an_import_cycle()
    {
        Assembly assembly = new TestProject(
            "package a.b; import c.Flags; interface IOne { const byte B = -Flags.NEXT; const float F = 1 / 4.0f; const char C = '\\''; const int BASE = 4; }",
            "package c; import a.b.IOne; enum Flags { FIRST = IOne.BASE << 1, NEXT, BACK = 2, AFTER_BACK }").Compile();

        Assert.Equal([(sbyte)-9, 0.25f, '\''], "BFC".Select(name => assembly.GetType("A.B.IOne").GetField($"{name}").GetRawConstantValue()));
        Assert.Equal([2, 3, 8, 9], ((sbyte[])Enum.GetValuesAsUnderlyingType(assembly.GetType("C.Flags"))).AsEnumerable());
    }
}
