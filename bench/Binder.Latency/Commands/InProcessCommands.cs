using System.CommandLine;
using System.Runtime.CompilerServices;

namespace Binder.Benchmarks;

internal static class InProcessCommands
{
    private delegate void TakeAndRelease(int operations, ref uint random, Range share);

    public static Command CreateParcel()
    {
        var only = new Option<string?>("--only") { Description = "Time only the workloads whose name holds this." };
        return new Command("parcel", "Times the Parcel workloads of parcel_bench.") { Batches.LengthOption, Options.WarmUp, only }.Does(given =>
        {
            foreach ((string name, Func<int> run, int expected) in new ParcelWork().All.Where(work => work.Name.Contains(given.GetValue(only) ?? "")))
            {
                BenchmarkException.Require(run() == expected, $"The workload {name} read back something else.");
                Figures.Print(name, ("ns", Batches.From(given).Nanoseconds(count => Repeat(run, count))));
            }
        });
    }

    public static Command CreateHandles()
    {
        Option<int> most = Options.Number("--handles", 100_000, "The largest table. The sizes start at 100 and grow tenfold.", least: 100);
        return new Command("handles", "Times taking and releasing a handle, beside a counted dictionary.") { Batches.LengthOption, Options.WarmUp, most }.Does(given =>
        {
            var batches = Batches.From(given);
            int[] cores = Placement.AllowedCores();
            for (int handles = 100; handles <= given.GetValue(most); handles *= 10)
            {
                using var work = new HandleWork(handles);
                foreach ((string name, TakeAndRelease use) in ((string, TakeAndRelease)[])[("table", work.UseTable), ("dictionary", work.UseDictionary)])
                {
                    uint random = 1;
                    int half = handles / 2;
                    double alone = batches.Nanoseconds(count => use(count, ref random, ..));
                    Figures.Print($"{name}{handles}", ("ns", alone), ("two_threads_ns", OnTwo(use, .., ..)), ("apart_ns", OnTwo(use, ..half, half..)));
                }
            }

            double OnTwo(TakeAndRelease use, params Range[] shares) => (batches with { WarmUp = default }).Nanoseconds(count => Batches.OnThreads(2, index =>
            {
                uint random = (uint)index;
                new Placement(cores[index % cores.Length]).ApplyToThisThread();
                use(count, ref random, shares[index]);
            })) / 2;
        });
    }

    // With no profile, so that the JIT does not inline the first workload and leave the others a slower call.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Repeat(Func<int> run, int count)
    {
        for (int i = 0; i < count; i++)
        {
            run();
        }
    }
}
