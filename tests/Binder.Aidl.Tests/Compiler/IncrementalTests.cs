using Binder.Aidl.Generator;
using Microsoft.CodeAnalysis;

namespace Binder.Aidl.Tests.Compiler;

public class IncrementalTests
{
    private readonly TestProject _project = new(
        "enum Root { A = 1 }",
        "interface IMiddle { const int B = Root.A + 1; }",
        "parcelable Leaf { int c = IMiddle.B; }",
        "parcelable User { Root root; }",
        "parcelable Apart { }");

    [Theory]
    [InlineData("/** Now documented. */ enum Root { A = 1 }", "Root.g.cs")]
    [InlineData("enum Root { A = 2 }", "Root.g.cs IMiddle.g.cs Leaf.g.cs")]
    [InlineData("@Backing(type=\"long\") enum Root { A = 1 }", "Root.g.cs User.g.cs")]
    public void An_edit_regenerates_only_the_files_that_it_changes(string root, string expected)
    {
        _project.Edit(0, root);

        Assert.Equal(expected.Split(' '), _project.Regenerated);
        Assert.Single(_project.Result.TrackedSteps[AidlGenerator.ParseStep], step => step.Outputs[0].Reason != IncrementalStepRunReason.Cached);
        Assert.Contains(root.Contains('2') ? "C { get; set; } = 3;" : "C { get; set; } = 2;", _project.Code);
    }

    [Fact]
    public void A_new_file_regenerates_no_other()
    {
        _project.Add("parcelable Added { }");
        Assert.Equal(["Added.g.cs"], _project.Regenerated);
    }

    [Fact]
    public void An_edit_to_CSharp_regenerates_nothing()
    {
        _project.Run("class Edited;");
        Assert.Empty(_project.Regenerated);
    }
}
