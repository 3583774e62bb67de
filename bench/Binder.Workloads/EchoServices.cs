using Bench;
using Microsoft.Win32.SafeHandles;

namespace Binder.Benchmarks;

/// <summary>Reads arguments into new objects, as libbinder's stubs do.</summary>
public sealed class CopyingEcho(Probe? probe = null, TimeSpan blockFor = default) : EchoStub
{
    public override int Add(int a, int b)
    {
        if (blockFor > TimeSpan.Zero)
        {
            Thread.Sleep(blockFor);
        }

        return a + b;
    }

    public override byte[] Echo(byte[] data) => data;

    public override string Greet(string name) => "Hello, " + name;

    public override void Post(int v) => probe?.CountPost();

    public override int CallBack(IBinder cb, int v) => throw new NotSupportedException("No benchmark calls back.");

    public override long SizeOf(SafeFileHandle fd) => throw new NotSupportedException("No benchmark sends descriptors.");
}

/// <summary>Reads arguments where they arrived.</summary>
public sealed class BorrowingEcho(Probe? probe = null) : EchoSpanStub
{
    private const string Greeting = "Hello, ";

    public override int Add(int a, int b) => a + b;

    public override void Echo(ReadOnlySpan<byte> data, ReplyWriter<byte> result) => result.Write(data);

    public override void Greet(ReadOnlySpan<char> name, ReplyWriter<char> result)
    {
        Span<char> text = result.Borrow(Greeting.Length + name.Length);
        Greeting.CopyTo(text);
        name.CopyTo(text[Greeting.Length..]);
    }

    public override void Post(int v) => probe?.CountPost();

    public override int CallBack(IBinder cb, int v) => throw new NotSupportedException("No benchmark calls back.");

    public override long SizeOf(SafeFileHandle fd) => throw new NotSupportedException("No benchmark sends descriptors.");
}

public sealed class Probe : ProbeStub
{
    private long _posts;

    public void CountPost() => Interlocked.Increment(ref _posts);

    public override long AllocatedBytes() => GC.GetTotalAllocatedBytes(precise: true);

    public override int Collections() => GC.CollectionCount(0);

    public override long Posts() => Volatile.Read(ref _posts);

    public override int Count(IBinder[] objects)
    {
        Array.ForEach(objects, static reference => reference.Dispose());
        return objects.Length;
    }

    public override IBinder[] Create(int count) => [.. Enumerable.Range(0, count).Select(_ => new CopyingEcho())];
}
