using System.Buffers;
using Binder.Fuzz.Rig;
using Fuzzed;

namespace Binder.Fuzz.Subjects;

internal sealed class SpanBulk(Values values) : BulkSpanStub
{
    public override void Echo(ReadOnlySpan<byte> data, ReplyWriter<byte> result) => result.Write(data);

    public override void Greet(ReadOnlySpan<char> name, IBinder? binder, ReplyWriter<char> result)
    {
        values.Own(binder);
        name.CopyTo(result.Borrow(name.Length));
    }

    public override void Ends(ReadOnlySpan<long> values, ReadOnlySpan<int> pair, ReplyWriter<long> result) =>
        result.Write([values.IsEmpty ? pair[0] : values[^1], pair[1]]);

    public override void Relay(IBinder peer, int method)
    {
        BulkSpanClient client = values.Own(peer).As<BulkSpanClient>();
        switch (method)
        {
            case 1:
                client.Echo([1], new ArrayBufferWriter<byte>());
                break;
            case 2:
                using (ReplyLease<char> greeting = client.Greet("a", null))
                {
                    _ = greeting.Span.ToString();
                }

                break;
            default:
                using (ReplyLease<long> ends = client.Ends([], [1, 2]))
                {
                    Finding.Unless(ends.Span.Length == 2, "A fixed-size result has another length.");
                }

                break;
        }
    }
}

internal sealed class AsyncBulk(Values values) : BulkAsyncStub
{
    public override ValueTask<byte[]> EchoAsync(byte[] data, CancellationToken cancellationToken) => new(data);

    public override ValueTask<string> GreetAsync(string name, IBinder? binder, CancellationToken cancellationToken)
    {
        values.Own(binder);
        return new(name);
    }

    public override ValueTask<long[]> EndsAsync(long[] values, int[] pair, CancellationToken cancellationToken) => new([pair[0], pair[1]]);

    /// <summary>The calls that every object answers.</summary>
    public override async ValueTask RelayAsync(IBinder peer, int method, CancellationToken cancellationToken)
    {
        values.Own(peer);
        _ = method switch
        {
            1 => peer.GetInterfaceDescriptor(),
            2 => peer.GetDebugPid(),
            3 => values.Own(peer.GetExtension()),
            _ => (object?)await peer.As<IBulk>().EchoAsync([1], cancellationToken).ConfigureAwait(false),
        };
    }
}
