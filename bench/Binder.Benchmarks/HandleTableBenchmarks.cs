using System.Diagnostics.CodeAnalysis;
using BenchmarkDotNet.Attributes;

namespace Binder.Benchmarks;

/// <summary>One operation takes a count on a random handle and releases it.</summary>
[SuppressMessage("Design", "CA1001", Justification = "Cleanup disposes it.")]
public class HandleTableBenchmarks
{
    private const int Operations = 1000;

    private HandleWork _work = null!;
    private uint _random = 1;

    [Params(100, 100_000)]
    public int Handles { get; set; }

    [GlobalSetup]
    public void Setup() => _work = new HandleWork(Handles);

    [GlobalCleanup]
    public void Cleanup() => _work.Dispose();

    [Benchmark(Baseline = true, OperationsPerInvoke = Operations)]
    public void LockedDictionary() => _work.UseDictionary(Operations, ref _random, ..);

    [Benchmark(OperationsPerInvoke = Operations)]
    public void HandleTable() => _work.UseTable(Operations, ref _random, ..);
}
