using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Binder;
using Binder.Benchmarks;
using Perfolizer.Horology;

if (args is [Connection.ServeArgument, var address, var name])
{
    using BinderEndpoint server = Connection.Serve(address, name);
    Child.ServeUntilStopped(server.Address);
    return 0;
}

// In this process, as the other toolchains build a project, which needs the SDK.
Job job = Job.Default.WithToolchain(InProcessEmitToolchain.Instance).WithId("InProcess");
ManualConfig config = DefaultConfig.Instance.AddDiagnoser(MemoryDiagnoser.Default).WithOptions(ConfigOptions.DisableLogFile);
var passedOn = new List<string>();
var addresses = new List<string>();
for (int i = 0; i < args.Length; i++)
{
    switch (args[i])
    {
        case "--address" when i + 1 < args.Length:
            addresses.Add(args[++i]);
            break;
        case "--quick":
            job = job.WithWarmupCount(5).WithIterationCount(8).WithIterationTime(TimeInterval.FromMilliseconds(100)).WithEvaluateOverhead(false);
            break;
        case "--brief":
            job = Job.Dry.WithToolchain(InProcessEmitToolchain.Instance);
            config = config.WithOptions(ConfigOptions.DisableOptimizationsValidator);
            break;
        default:
            passedOn.Add(args[i]);
            break;
    }
}

if (passedOn.Contains("--help"))
{
    Console.WriteLine("""
        Besides BenchmarkDotNet's options, which follow:

          --address ADDRESS    Make the calls on this device or socket, where a server is started. May be repeated.
          --quick              About two seconds for each benchmark.
          --brief              Run each benchmark once, to see that it works.

        """);
}

Connection.Addresses = addresses.Count == 0 ? Connection.Addresses : addresses;
bool onlyInforms = passedOn.Intersect(["--help", "--version", "--info", "--list"]).Any();
Summary[] summaries = [.. BenchmarkSwitcher.FromAssembly(typeof(Program).Assembly).Run(
    [.. passedOn, .. passedOn.Intersect(["--filter", "-f"]).Any() ? [] : (string[])["--filter", "*"]], config.AddJob(job.AsDefault()))];
bool succeeded = summaries.Length != 0 && summaries.All(summary => !summary.HasCriticalValidationErrors && summary.Reports.All(report => report.Success));
return succeeded || onlyInforms ? 0 : 1;
