namespace Binder.Docs.Tests;

public sealed class ManualTests
{
    public static TheoryData<string> Pages => [.. Page.Names];

    public static TheoryData<string> PagesWithCode => [.. Page.Names.Where(name => new Page(name).Blocks("csharp").Any())];

    [Theory]
    [MemberData(nameof(PagesWithCode))]
    public void The_examples_compile(string name)
    {
        var page = new Page(name);
        string complaints = string.Join('\n', ExampleCompiler.Complaints(page.Blocks("aidl"), page.Blocks("csharp")));
        Assert.True(complaints.Length == 0, complaints);
    }

    [Fact]
    public void A_wrong_example_is_noticed() =>
        Assert.Contains("CS1061", Assert.Single(ExampleCompiler.Complaints([], ["endpoint.NoSuchMethod();"])));

    [Theory]
    [MemberData(nameof(Pages))]
    public void The_links_lead_somewhere(string name) => Assert.All(new Page(name).Links, link =>
    {
        string[] parts = link.Split('#');
        string target = parts[0].Length == 0 ? name : Path.Join(Path.GetDirectoryName(name), parts[0]);
        Assert.True(Path.Exists(Path.Join(Page.Root, target)), $"There is no {target}.");
        if (parts is [_, string anchor])
        {
            Assert.Contains(anchor, new Page(target).Anchors);
        }
    });

    [Fact]
    public void The_readme_lists_every_page() =>
        Assert.Empty(Page.Names.Select(name => name.Replace('\\', '/')).Except(["README.md", .. new Page("README.md").Links]));
}
