using Cases;
using Microsoft.Win32.SafeHandles;

namespace Binder.Aidl.Tests.Generated;

// One service in each of the three flavours.
internal sealed class CopyingBuffers : BuffersStub
{
    public override long Add(int a, long b) => a + b;

    public override byte[] Echo(byte[] data) => data;

    public override string Greet(string name) => name.Length == 0 ? "" : $"Hello, {name}";

    public override int[] Ends(int[] values, out Distance span)
    {
        span = new() { Length = values[^1] - values[0] };
        return [values[0], values[^1]];
    }

    public override void Post(byte[] data)
    {
    }

    public override void Keep(SafeFileHandle file, int after) => file.Dispose();
}

internal sealed class AsyncBuffers : BuffersAsyncStub
{
    public const long AskForCaller = -1;

    private readonly CopyingBuffers _inner = new();

    public override async ValueTask<long> AddAsync(int a, long b, CancellationToken cancellationToken)
    {
        await Task.Delay(1, cancellationToken).ConfigureAwait(false);
        return b == AskForCaller ? BinderCall.Caller.Pid.Value : a + b;
    }

    public override ValueTask<byte[]> EchoAsync(byte[] data, CancellationToken cancellationToken) => Later(data);

    public override ValueTask<string> GreetAsync(string name, CancellationToken cancellationToken) => Later(_inner.Greet(name));

    public override ValueTask<(int[] Result, Distance Span)> EndsAsync(int[] values, CancellationToken cancellationToken) =>
        Later((_inner.Ends(values, out Distance span), span));

    public override ValueTask PostAsync(byte[] data, CancellationToken cancellationToken) => default;

    public override ValueTask KeepAsync(SafeFileHandle file, int after, CancellationToken cancellationToken) =>
        ((IBuffers)_inner).KeepAsync(file, after, cancellationToken);

    private static async ValueTask<T> Later<T>(T value)
    {
        await Task.Delay(1).ConfigureAwait(false);
        return value;
    }
}

internal class SpanBuffers : BuffersSpanStub
{
    public override long Add(int a, long b) => a + b;

    public override void Echo(ReadOnlySpan<byte> data, ReplyWriter<byte> result) => result.Write(data);

    public override void Greet(ReadOnlySpan<char> name, ReplyWriter<char> result)
    {
        const string Hello = "Hello, ";
        if (!name.IsEmpty)
        {
            Span<char> text = result.Borrow(Hello.Length + name.Length);
            Hello.CopyTo(text);
            name.CopyTo(text[Hello.Length..]);
        }
    }

    public override void Ends(ReadOnlySpan<int> values, out Distance span, ReplyWriter<int> result)
    {
        span = new() { Length = values[^1] - values[0] };
        result.Write([values[0], values[^1]]);
    }

    public override void Post(ReadOnlySpan<byte> data)
    {
    }

    public override void Keep(SafeFileHandle file, int after) => file.Dispose();
}
