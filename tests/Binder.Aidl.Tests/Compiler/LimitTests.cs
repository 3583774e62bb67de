namespace Binder.Aidl.Tests.Compiler;

public class LimitTests
{
    private static string Repeat(string text, int count) => string.Concat(Enumerable.Repeat(text, count));

    private static string Each(int count, Func<int, string> text) => string.Concat(Enumerable.Range(0, count).Select(text));

    private static string Build(string what, int size) => what switch
    {
        "parentheses" => $"enum E {{ A = {Repeat("(", size)}1{Repeat(")", size)} }}",
        "unary" => $"enum E {{ A = {Repeat("~", size)}1 }}",
        "declarations" => Each(size, i => $"parcelable P{i % 2} {{") + Repeat("}", size),
        "lists" => $"parcelable P {{ {Repeat("List<", size)}String{Repeat(">", size)} a; }}",
        "dimensions" => $"parcelable P {{ String{Repeat("[1]", size)} a; }}",
        "elements" => $"parcelable P {{ byte[{size}] a; }}",
        "name" => $"parcelable P {{ int {Repeat("a", size)}; }}",
        "string" => $"parcelable P {{ String a = \"a\" + \"{Repeat("a", size - 1)}\"; }}",
        _ => "parcelable P { }".PadRight(size),
    };

    [Theory]
    [InlineData("parentheses", 63)]
    [InlineData("unary", 63)]
    [InlineData("declarations", 64)]
    [InlineData("lists", 8)]
    [InlineData("dimensions", 8)]
    [InlineData("elements", 1 << 20)]
    [InlineData("name", 500)]
    [InlineData("string", 65_535)]
    [InlineData("file", 4 << 20)]
    public void Input_compiles_up_to_a_limit_and_is_refused_past_it(string what, int limit)
    {
        new TestProject(Build(what, limit)).Compile();
        foreach (int size in new[] { limit + 1, Math.Max(limit + 2, 200_000) })
        {
            var project = new TestProject(Build(what, size));
            Assert.StartsWith("AIDL0004", project.Problems.First());
            Assert.Empty(project.Code);
        }
    }

    [Fact]
    public void A_transaction_id_goes_up_to_16777114()
    {
        new TestProject("interface I { void a() = 16777114; }").Compile();
        Assert.StartsWith("AIDL0022", Assert.Single(new TestProject("interface I { void a() = 16777115; }").Problems));
    }

    [Fact]
    public void Long_chains_need_no_stack()
    {
        const int Count = 30_000;
        var project = new TestProject(
            $"interface ISum {{ const int SUM = 0{Repeat(" + 1", Count)}; const int LAST = E.A{Count - 1}; }}",
            $"@Backing(type=\"int\") enum E {{ {Each(Count, i => $"A{i},")} }}",
            $"interface IChain {{ {Each(Count, i => $"const int A{i} = A{i + 1} + 1;")} const int A{Count} = 0; }}");

        Assert.Contains($"Sum = {Count};", project.Code);
        Assert.Contains($"Last = {Count - 1};", project.Code);
        Assert.Contains($" A0 = {Count};", project.Code);
    }

    [Fact]
    public void A_string_that_doubles_itself_is_refused()
    {
        var project = new TestProject($"interface I {{ const String S0 = \"a\"; {Each(100, i => $"const String S{i + 1} = S{i} + S{i};")} }}");
        Assert.StartsWith("AIDL0004", Assert.Single(project.Problems));
    }

    [Fact]
    public void A_file_gives_a_hundred_errors_at_most() => Assert.Equal(100, new TestProject(Repeat("$;", 100_000)).Problems.Count());
}
