using System.Diagnostics;

namespace Binder.Aidl.Tests.Compiler;

public sealed class CommandLineTests : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("binderctl aidl ");

    public CommandLineTests()
    {
        Write("my src/app/IApp.aidl", "package app; import lib.Outer.Inner; interface IApp { Inner get(in Sibling s); }");
        Write("my src/app/Sibling.aidl", "package app; parcelable Sibling { }");
        Write("my lib/lib/Outer.aidl", "package lib; parcelable Outer { enum Inner { A } }");
    }

    public void Dispose() => _folder.Delete(recursive: true);

    [Fact]
    public void Check_finds_imports_under_roots_and_reads_arguments_from_a_file()
    {
        Write("args", "\uFEFF-I\r\nmy lib\r\n\r\nmy src/app/IApp.aidl");
        Assert.Equal((0, ""), Run("check", "@args"));
    }

    [Fact]
    public void Check_reports_every_file_and_exits_with_1()
    {
        Write("Bad.aidl", "parcelable Bad {\n  \u001B[2J }");
        (int exitCode, string errors) = Run("check", "my src/app/IApp.aidl", "Bad.aidl", "Absent.aidl");

        Assert.Equal(1, exitCode);
        Assert.Contains("my src/app/IApp.aidl(1,21): error AIDL0010: Cannot find 'lib.Outer.Inner'.", errors);
        Assert.Contains("Bad.aidl(2,3): error AIDL0002: The character U+001B", errors);
        Assert.Contains("Absent.aidl(1,1): error AIDL0001: There is no such file.", errors);
    }

    [Theory]
    [InlineData("--zero-copy", "App.IApp.g.cs")]
    [InlineData("--with-imports", "App.IApp.g.cs App.Sibling.g.cs Lib.Outer.g.cs")]
    public void Gen_writes_a_file_for_each_input(string option, string expected)
    {
        Assert.Equal((0, ""), Run("gen", "-I", "my lib", "-o", "out/deep", option, "--interface-version", "7", "my src/app/IApp.aidl"));

        FileInfo[] files = [.. _folder.CreateSubdirectory("out/deep").GetFiles().OrderBy(file => file.Name, StringComparer.Ordinal)];
        string code = File.ReadAllText(files[0].FullName);
        Assert.Equal(expected.Split(' '), files.Select(file => file.Name));
        Assert.Contains("InterfaceVersion = 7;", code);
        Assert.Equal(option == "--zero-copy", code.Contains("AppSpanStub"));
    }

    [Theory]
    [InlineData("check")]
    [InlineData("check --wrong A.aidl")]
    [InlineData("check -I absent A.aidl")]
    [InlineData("check @absent")]
    [InlineData("gen A.aidl")]
    [InlineData("gen -o out --interface-version 0 A.aidl")]
    public void Wrong_usage_exits_with_2(string arguments) => Assert.Equal(2, Run(arguments.Split(' ')).ExitCode);

    private void Write(string path, string text)
    {
        var file = new FileInfo(Path.Join(_folder.FullName, path));
        file.Directory.Create();
        File.WriteAllText(file.FullName, text);
    }

    private (int ExitCode, string Errors) Run(params string[] arguments)
    {
        var start = new ProcessStartInfo("dotnet", [Path.Join(AppContext.BaseDirectory, "binderctl.dll"), "aidl", .. arguments])
        {
            WorkingDirectory = _folder.FullName,
            RedirectStandardError = true,
            RedirectStandardOutput = true,
        };
        using Process process = Process.Start(start);
        string errors = process.StandardError.ReadToEnd();
        process.WaitForExit();
        return (process.ExitCode, errors);
    }
}
