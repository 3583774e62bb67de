using Bench;
using BenchmarkDotNet.Attributes;

namespace Binder.Benchmarks;

/// <summary>Generated proxies and stubs with no transport between them, beside the same call written by hand.</summary>
public class GeneratedCodeBenchmarks
{
    private const string Descriptor = "bench.IEcho";

    private readonly IBinder _byHand = HandWrittenAdd.Create();
    private readonly IEcho _plain = ProxyFor<IEcho>(new CopyingEcho());
    private readonly EchoSpanClient _spans = ProxyFor<EchoSpanClient>(new BorrowingEcho());
    private readonly Reading _reading = new() { Sensor = "thermal0", Time = 1_700_000_000_000, Values = [1, 2, 3, 4, 5, 6, 7, 8] };

    [Benchmark(Baseline = true)]
    public int AddByHand()
    {
        using ParcelWriter data = _byHand.CreateRequest(Descriptor);
        data.WriteInt32(1);
        data.WriteInt32(2);
        using ParcelReader reply = _byHand.Transact(1, data);
        reply.EnsureSuccess();
        return reply.ReadInt32();
    }

    [Benchmark]
    public int Add() => _plain.Add(1, 2);

    [Benchmark]
    public string CopyGreet() => _plain.Greet("hello world");

    [Benchmark]
    public void BorrowGreet() => _spans.Greet("hello world").Dispose();

    [Benchmark]
    public Reading Parcelable()
    {
        ParcelWriter writer = Parcel.Create();
        writer.WriteParcelable(_reading);
        using ParcelReader reader = writer.ToReader();
        return reader.ReadParcelable<Reading>();
    }

    // The usual cast would give the local object itself.
    private static T ProxyFor<T>(LocalBinder service)
        where T : class, IBinderInterface<T> => T.CreateProxy(service);

    private sealed class HandWrittenAdd() : LocalBinder(Descriptor)
    {
        public static HandWrittenAdd Create() => new();

        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
        {
            data.EnforceInterface(Descriptor);
            int sum = data.ReadInt32() + data.ReadInt32();
            data.EnsureEnd();
            reply.WriteStatus(default);
            reply.WriteInt32(sum);
            return BinderStatus.Ok;
        }
    }
}
