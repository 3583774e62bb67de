using System.Runtime.InteropServices;
using Binder.Benchmarks;

bool isEmulated = args is ["--emulated", ..];
if (args[(isEmulated ? 1 : 0)..] is not [var folder, _, ..] given || !given[1..].All(File.Exists))
{
    Console.Error.WriteLine("""
        usage: Binder.Report [--emulated] FOLDER CSV...

        Writes README.md and latency.svg from what 'binder-latency compare --csv' wrote on this machine.
        --emulated says that the kernel suites ran in an emulator, so that only their ratios are given.
        """);
    return 2;
}

var results = Results.Read(given[1..]);
var page = new Page();
page.Text("# Performance report");
page.Text($"""
    `bench/report` wrote this page on {DateTime.UtcNow:yyyy-MM-dd}. A figure is the median of its rounds, with the lowest and the highest
    round in brackets. A ratio is this library's time over the peer's, so lower is better. The [method](#method) is at the end.
    """);
page.Table(["Machine", ""],
[
    ["Processor", $"{FirstValue("/proc/cpuinfo", "model name")}, {RuntimeInformation.OSArchitecture}, {Environment.ProcessorCount} cores"],
    ["Virtual", FirstValue("/proc/cpuinfo", "flags").Split(' ').Contains("hypervisor") ? "Yes" : "Not known to be"],
    ["System", $"{RuntimeInformation.OSDescription}, Linux {Environment.OSVersion.Version.ToString(3)}"],
    ["Runtime", RuntimeInformation.FrameworkDescription],
    ["Kernel driver", isEmulated ? "In `tools/binder-vm`, which emulates the processor: ratios only, of NativeAOT builds" : "This machine's"],
]);

var targets = new Targets(results, isEmulated);
targets.Write(page);
new Details(results, isEmulated).Write(page);
page.Text(Method.Text);

Directory.CreateDirectory(folder);
File.WriteAllText(Path.Combine(folder, "README.md"), page.ToString());
File.WriteAllText(Path.Combine(folder, LatencyPlot.FileName), LatencyPlot.ToSvg(results));
Console.WriteLine($"Wrote {Path.Combine(folder, "README.md")}. {targets.Summary}");
return 0;

static string FirstValue(string file, string key) =>
    File.ReadLines(file).FirstOrDefault(line => line.StartsWith(key, StringComparison.Ordinal))?.Split(':', 2)[1].Trim() ?? "Unnamed";
