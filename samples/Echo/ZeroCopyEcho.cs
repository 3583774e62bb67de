using Bench;
using Binder;
using Microsoft.Win32.SafeHandles;

namespace EchoSample;

/// <summary>The same service on the zero-copy stub, which reads arguments in the request and writes results into the reply.</summary>
internal sealed class ZeroCopyEcho : EchoSpanStub
{
    private const string Greeting = "Hello, ";

    private readonly EchoService _plain = new();

    public static bool Call(EchoSpanClient echo, ReadOnlySpan<byte> data)
    {
        using ReplyLease<byte> reply = echo.Echo(data);
        return reply.Span.SequenceEqual(data);
    }

    public override void Echo(ReadOnlySpan<byte> data, ReplyWriter<byte> result) => result.Write(data);

    public override void Greet(ReadOnlySpan<char> name, ReplyWriter<char> result)
    {
        Span<char> text = result.Borrow(Greeting.Length + name.Length);
        Greeting.CopyTo(text);
        name.CopyTo(text[Greeting.Length..]);
    }

    public override int Add(int a, int b) => _plain.Add(a, b);

    public override void Post(int v) => _plain.Post(v);

    public override int CallBack(IBinder cb, int v) => _plain.CallBack(cb, v);

    public override long SizeOf(SafeFileHandle fd) => _plain.SizeOf(fd);
}
