using System.CommandLine;
using System.Diagnostics;

namespace Binder.Benchmarks;

internal static class CompareCommand
{
    public static Command Create()
    {
        var suites = new Option<string[]>("--suite") { Description = "The suites to run; by default all. An unknown name lists them.", AllowMultipleArgumentsPerToken = true };
        var peers = new Option<string[]>("--peers") { Description = "Folders that hold echo_peer, parcel_bench, grpc-peer, Echo or Empty.", AllowMultipleArgumentsPerToken = true };
        var jit = new Option<string?>("--jit") { Description = "A JIT build of this program, to run beside this NativeAOT one." };
        var device = new Option<string?>("--device") { Description = "A binder device. A manager is started if it has none." };
        var floorDevice = new Option<string?>("--floor-device") { Description = "Another device, with no manager, for the bare ioctl loop." };
        var csv = new Option<string?>("--csv") { Description = "A file to write every round's figures to." };
        var brief = new Option<bool>("--brief") { Description = "Run everything once, too briefly to measure." };
        Option<int> rounds = Options.Number("--rounds", 5, "How often each subject runs. Slow suites run fewer.", least: 1);
        return new Command("compare", "Runs this library and its peers in turn, round after round, on the first two cores that it may use.")
        {
            suites, peers, jit, device, floorDevice, rounds, Options.Iterations, Options.Calls, csv, brief,
        }.Does(given =>
        {
            int[] cores = Placement.AllowedCores();
            BenchmarkException.Require(given.GetValue(jit) is null || !Build.Self.IsJit, "This is a JIT build already, so it takes no --jit.");
            using var setup = new Setup
            {
                Builds = given.GetValue(jit) is { } path ? [Build.Self, Build.OfJit(new CommandLine(Path.GetFullPath(path)))] : [Build.Self],
                Peers = given.GetValue(peers) ?? [],
                Device = given.GetValue(device),
                FloorDevice = given.GetValue(floorDevice),
                ServerCore = cores[0],
                ClientCore = cores[Math.Min(1, cores.Length - 1)],
                Iterations = given.GetValue(Options.Iterations),
                CountedCalls = given.GetValue(Options.Calls),
                IsBrief = given.GetValue(brief),
            };
            Suite[] chosen = Choose([.. RoundTrips.Suites(setup), .. new CostSuites(setup).Suites(), .. new SettingSuites(setup).Suites()], given.GetValue(suites) ?? []);
            using TextWriter file = given.GetValue(csv) is { } name ? File.CreateText(name) : TextWriter.Null;
            file.WriteLine(Sample.CsvHeader);
            foreach (Suite suite in chosen)
            {
                var clock = Stopwatch.StartNew();
                List<Sample> samples = Run(suite, setup.IsBrief ? 1 : Math.Min(suite.MostRounds, given.GetValue(rounds)));
                samples.ForEach(sample => file.WriteLine(sample.ToCsv()));
                file.Flush();
                Print(suite.Name, new Results(samples), clock.Elapsed);
            }
        });
    }

    private static Suite[] Choose(Suite[] all, string[] names) => names.Length == 0 ? all :
    [
        .. names.Distinct().Select(name => all.FirstOrDefault(suite => suite.Name == name)
            ?? throw new BenchmarkException($"There is no suite '{name}'. There are: {string.Join(", ", all.Select(suite => suite.Name))}.")),
    ];

    private static List<Sample> Run(Suite suite, int rounds)
    {
        Subject[] subjects = [.. suite.Subjects()];
        return
        [
            .. from round in Enumerable.Range(1, rounds)
               // Every other round runs backwards, so that a drift in the machine favours nobody.
               from subject in round % 2 == 1 ? subjects : Enumerable.Reverse(subjects)
               from figures in subject.Run()
               from figure in figures.Values
               select new Sample(suite.Name, subject.Name, figures.Work, figure.Metric, round, figure.Value),
        ];
    }

    private static void Print(string suite, Results results, TimeSpan took)
    {
        string[] metrics = [.. results.Samples.OrderByDescending(s => results.Samples.Count(other => (other.Subject, other.Work) == (s.Subject, s.Work)))
            .Select(sample => sample.Metric).Distinct()];
        if (metrics.Length == 0)
        {
            return;
        }

        Console.WriteLine($"\n{suite}: the median of the rounds, which took {took.TotalSeconds:F0} s");
        Console.WriteLine($"{"work",-17}{"subject",-28}{string.Concat(metrics.Select(metric => $"{metric,15}"))}");
        foreach (string work in results.Works(suite))
        {
            foreach (string subject in results.Subjects(suite))
            {
                Series?[] cells = [.. metrics.Select(metric => results[suite, subject, work, metric])];
                if (cells.Any(cell => cell is not null))
                {
                    Console.WriteLine($"{work,-17}{subject,-28}{string.Concat(cells.Select(cell => $"{cell?.Median,15:0.##}"))}");
                }
            }
        }
    }
}
