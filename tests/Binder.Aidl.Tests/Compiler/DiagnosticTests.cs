using Microsoft.CodeAnalysis.Text;

namespace Binder.Aidl.Tests.Compiler;

public class DiagnosticTests
{
    /// <summary>The problem is expected where the ^ stands.</summary>
    [Theory]
    [InlineData("AIDL0002", "parcelable P { int ^$; }")]
    [InlineData("AIDL0002", "parcelable P { String s = ^\"open;\n; }")]
    [InlineData("AIDL0002", "parcelable P { String s = ^\"\\q\"; }")]
    [InlineData("AIDL0002", "parcelable P { char c = ^'ab'; }")]
    [InlineData("AIDL0002", "parcelable P { } ^/* open")]
    [InlineData("AIDL0003", "interface I { void a()^\n void b(); }")]
    [InlineData("AIDL0003", "interface I { void a(int ^in); }")]
    [InlineData("AIDL0003", "parcelable P { void ^a(); }")]
    [InlineData("AIDL0003", "parcelable P { int a;^")]
    [InlineData("AIDL0003", "// Nothing.^")]
    [InlineData("AIDL0010", "import ^a.Missing; parcelable P { Missing m = Missing.A; }")]
    [InlineData("AIDL0011", "parcelable P {\n\t^string s; }")]
    [InlineData("AIDL0012", "interface I { void a(); void ^a(int b); }")]
    [InlineData("AIDL0012", "interface I { void a(int b, int ^b); }")]
    [InlineData("AIDL0012", "enum E { A, ^A }")]
    [InlineData("AIDL0012", "parcelable P { } parcelable ^P { }")]
    [InlineData("AIDL0012", "union U { int a; enum ^Tag { A } }")]
    [InlineData("AIDL0013", "parcelable P { ^List<int> a; }")]
    [InlineData("AIDL0013", "parcelable P { ^Map<int, String> a; }")]
    [InlineData("AIDL0013", "parcelable P { ^int[][] a; }")]
    [InlineData("AIDL0013", "parcelable P { ^int[0] a; }")]
    [InlineData("AIDL0013", "parcelable P { ^void a; }")]
    [InlineData("AIDL0013", "parcelable P<T> { ^T a; }")]
    [InlineData("AIDL0013", "parcelable P<T> { } parcelable Q { ^P<int, int> a; }")]
    [InlineData("AIDL0013", "interface I { void a(in ^ParcelableHolder h); }")]
    [InlineData("AIDL0013", "interface I { const ^int[] A = {1}; }")]
    [InlineData("AIDL0014", "parcelable P { Q q; } parcelable Q { P[2] ^p; }")]
    [InlineData("AIDL0015", "union ^U { }")]
    [InlineData("AIDL0016", "parcelable ^P; parcelable Q { P p; }")]
    [InlineData("AIDL0020", "interface I { void a(out ^int b); }")]
    [InlineData("AIDL0020", "interface I { void a(^int[] b); }")]
    [InlineData("AIDL0021", "interface I { oneway int ^a(); }")]
    [InlineData("AIDL0021", "oneway interface I { void ^a(inout int[] b); }")]
    [InlineData("AIDL0022", "interface I { void a() = 1; void ^b(); }")]
    [InlineData("AIDL0022", "interface I { void a() = 1; void b() = ^1; }")]
    [InlineData("AIDL0022", "interface I { void a() = ^16777115; }")]
    [InlineData("AIDL0030", "enum E { A = ^B.C }")]
    [InlineData("AIDL0031", "enum E { A = B, ^B }")]
    [InlineData("AIDL0032", "enum E { A = 1 ^/ 0 }")]
    [InlineData("AIDL0032", "enum E { A = 1 ^<< 32 }")]
    [InlineData("AIDL0032", "parcelable P { int[] a = { {1} ^- {2} }; }")]
    [InlineData("AIDL0032", "interface I { const String S = \"a\" ^+ 1; }")]
    [InlineData("AIDL0033", "enum E { A = 127, ^B }")]
    [InlineData("AIDL0033", "parcelable P { int a = ^4294967295; }")]
    [InlineData("AIDL0033", "parcelable P { long a = ^9223372036854775808; }")]
    [InlineData("AIDL0033", "parcelable P { int[2] a = ^{1}; }")]
    [InlineData("AIDL0033", "enum E { A } parcelable P { E e = ^0; }")]
    [InlineData("AIDL0034", "interface I { const int A = 2147483647 ^+ 1; }")]
    [InlineData("AIDL0040", "parcelable P { ^@Nullable String s; }")]
    [InlineData("AIDL0041", "parcelable P { ^@nullable int a; }")]
    [InlineData("AIDL0041", "^@Backing(type=\"short\") enum E { A }")]
    [InlineData("AIDL0041", "^@SensitiveData enum E { A }")]
    [InlineData("AIDL0042", "@FixedSize parcelable P { String ^s; }")]
    [InlineData("AIDL0043", "enum E { A } @VintfStability parcelable P { ^E[] e; }")]
    [InlineData("AIDL0044", "interface I { ^@EnforcePermission(\"A\") void a(); }")]
    public void A_mistake_gives_one_problem_at_its_place(string id, string marked)
    {
        string[] linesBefore = marked[..marked.IndexOf('^')].Split('\n');
        Assert.Equal([$"{id} 0.aidl({linesBefore.Length},{linesBefore[^1].Length + 1})"], new TestProject(marked.Replace("^", "")).Problems);
    }

    [Fact]
    public void Bad_metadata_is_AIDL0005()
    {
        var project = new TestProject([SourceText.From("interface I { }")], new() { ["Version"] = "1.0" });
        Assert.Equal(["AIDL0005 0.aidl(1,1)"], project.Problems);
    }

    [Fact]
    public void One_bad_file_hides_neither_the_errors_nor_the_code_of_others()
    {
        var project = new TestProject(
            "parcelable Broken { int a b; int c d; const int X = 1; }",
            "parcelable User { Broken broken; int x = Broken.X; }",
            "parcelable Wrong { Missing m; }",
            "parcelable Fine { }");

        Assert.Equal(["AIDL0003 0.aidl(1,27)", "AIDL0003 0.aidl(1,36)", "AIDL0011 2.aidl(1,20)"], project.Problems);
        Assert.Equal("Fine.g.cs", Assert.Single(project.Result.GeneratedSources).HintName);
    }

    [Fact]
    public void Every_problem_is_in_the_manual()
    {
        string manual = File.ReadAllText(Path.Join(AppContext.BaseDirectory, "aidl.md"));
        Assert.All(Enum.GetValues<Problem>(), problem => Assert.Contains($"| {AidlDiagnostic.IdOf(problem)} |", manual));
    }

    [Fact]
    public void A_mutated_file_is_either_refused_or_compiles()
    {
        string[] words = ("package a . b ; import a . b . U ; @VintfStability interface I { const int A = ( 1 << E . X ) + ~ - 2 ; " +
            "@Backing ( type = \"int\" ) enum E { X = 1 , Y } oneway void f ( in @nullable List < String > [ A ] s ) = 1 ; " +
            "U g ( out E [ ] e , inout Map < String , U > m ) = 2 ; } @VintfStability union U { int [ 2 ] a = { 1 , I . A } ; I . E e = I . E . Y ; } " +
            "parcelable G < T > { U . Tag t ; ParcelableHolder h ; char c = 'c' ; }").Split(' ');
        Assert.Empty(new TestProject(string.Join(' ', words)).Problems);

        string[] substitutes = [.. words, "", "", "", "-", "1.5", "void"];
        var random = new Random(1);
        int compiled = 0;
        for (int i = 0; i < 1000; i++)
        {
            string[] mutant = [.. words];
            for (int edits = random.Next(1, 3); edits > 0; edits--)
            {
                mutant[random.Next(words.Length)] = substitutes[random.Next(substitutes.Length)];
            }

            var project = new TestProject(string.Join(' ', mutant));
            Assert.DoesNotContain(project.Result.Diagnostics, diagnostic => diagnostic.Id == "AIDL0006");
            if (!project.Problems.Any())
            {
                project.Compile();
                compiled++;
            }
        }

        Assert.InRange(compiled, 10, 500);
    }
}
