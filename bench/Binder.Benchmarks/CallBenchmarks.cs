using System.Diagnostics.CodeAnalysis;
using Bench;
using BenchmarkDotNet.Attributes;

namespace Binder.Benchmarks;

/// <summary>Round trips and one-way calls, on each transport.</summary>
[SuppressMessage("Design", "CA1001", Justification = "Cleanup disposes it.")]
public class CallBenchmarks
{
    /// <summary>Few enough for the driver's queue of one-way calls.</summary>
    private const int Posts = 500;

    private readonly byte[] _small = Payload.Pattern(4096);
    private readonly byte[] _large = Payload.Pattern(65536);
    private Connection _connection = null!;
    private IEcho _echo = null!;
    private IEcho _withDeadline = null!;
    private EchoSpanClient _spans = null!;
    private IProbe _probe = null!;
    private long _posted;

    public static IEnumerable<string> Addresses => Connection.Addresses;

    [ParamsSource(nameof(Addresses))]
    public string Address { get; set; } = "";

    [GlobalSetup]
    public void Setup()
    {
        _connection = new Connection(Address);
        IBinder service = _connection.Service;
        (_echo, _spans, _probe, _posted) = (service.As<IEcho>(), service.As<EchoSpanClient>(), EchoEndpoints.ProbeOf(service), 0);
        _withDeadline = _echo.WithTimeout(TimeSpan.FromSeconds(30));
        BenchmarkException.Require(_echo.Add(40, 2) == 42 && _echo.Echo(_large).SequenceEqual(_large), "The service gave a wrong answer.");
    }

    [GlobalCleanup]
    public void Cleanup() => _connection.Dispose();

    [Benchmark]
    public int Add() => _echo.Add(1, 2);

    [Benchmark]
    public int AddWithDeadline() => _withDeadline.Add(1, 2);

    /// <summary>Many in one method, as BenchmarkDotNet's way of waiting for a task allocates.</summary>
    [Benchmark(OperationsPerInvoke = Posts)]
    public async Task AddAsync()
    {
        for (int i = 0; i < Posts; i++)
        {
            await _echo.AddAsync(1, 2);
        }
    }

    [Benchmark]
    public byte[] CopyEcho4K() => _echo.Echo(_small);

    [Benchmark]
    public void BorrowEcho4K() => _spans.Echo(_small).Dispose();

    [Benchmark]
    public void BorrowEcho64K() => _spans.Echo(_large).Dispose();

    /// <summary>Throughput: the time includes the wait until the server has run them all.</summary>
    [Benchmark(OperationsPerInvoke = Posts)]
    public void OneWay()
    {
        for (int i = 0; i < Posts; i++)
        {
            _echo.Post(i);
        }

        for (_posted += Posts; _probe.Posts() < _posted;)
        {
            Thread.Yield();
        }
    }
}
