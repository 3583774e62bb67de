using System.Diagnostics;

namespace Binder.Fuzz.Tests;

public sealed class CorpusTests
{
    /// <summary>In a process of its own, which has no other test's descriptors, and which a guard page may end.</summary>
    [Theory]
    [InlineData("parcel")]
    [InlineData("parcelable")]
    [InlineData("stub")]
    [InlineData("driver")]
    [InlineData("rpc")]
    [InlineData("manager")]
    [InlineData("aidl")]
    public async Task Every_kept_input_passes(string target)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "The targets need Linux.");
        string corpus = Path.Join(AppContext.BaseDirectory, "corpus", $"{target}.txt");
        string[] arguments = [Path.Join(AppContext.BaseDirectory, "Binder.Fuzz.dll"), "replay", target, corpus];
        using Process replay = Process.Start(new ProcessStartInfo("dotnet", arguments) { RedirectStandardOutput = true, RedirectStandardError = true });
        try
        {
            string[] output = await Task.WhenAll(replay.StandardOutput.ReadToEndAsync(), replay.StandardError.ReadToEndAsync()).WaitAsync(TimeSpan.FromMinutes(5));
            if (string.Concat(output) is var report && report != $"{File.ReadLines(corpus).Count()} inputs passed, 0 failed.\n")
            {
                Assert.Fail(report);
            }
        }
        finally
        {
            replay.Kill();
        }
    }
}
