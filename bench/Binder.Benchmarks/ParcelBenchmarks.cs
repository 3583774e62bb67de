using BenchmarkDotNet.Attributes;

namespace Binder.Benchmarks;

/// <summary>Each writes a Parcel and reads it back.</summary>
public class ParcelBenchmarks
{
    private readonly ParcelWork _work = new();

    [Benchmark]
    public int Ints() => _work.Ints();

    [Benchmark]
    public int BorrowCall() => _work.BorrowCall();

    [Benchmark]
    public int CopyCall() => _work.CopyCall();

    [Benchmark]
    public int Utf8IntoBuffer() => _work.Utf8IntoBuffer();

    [Benchmark]
    public int CopyUtf8() => _work.CopyUtf8();

    [Benchmark]
    public int BorrowBytes() => _work.BorrowBytes();

    [Benchmark]
    public int CopyBytes() => _work.CopyBytes();

    [Benchmark]
    public int BytesIntoBuffer() => _work.BytesIntoBuffer();

    [Benchmark]
    public int BorrowInts() => _work.BorrowInts();

    [Benchmark]
    public int CopyInts() => _work.CopyInts();

    [Benchmark]
    public int IntsIntoBuffer() => _work.IntsIntoBuffer();

    [Benchmark]
    public int BorrowStrings() => _work.BorrowStrings();

    [Benchmark]
    public int CopyStrings() => _work.CopyStrings();
}
