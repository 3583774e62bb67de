using Bench;
using Binder;
using Microsoft.Win32.SafeHandles;

namespace EchoSample;

internal sealed class EchoService : EchoStub
{
    public const string Name = "bench.echo";

    public override int Add(int a, int b) => a + b;

    public override byte[] Echo(byte[] data) => data;

    public override string Greet(string name) => "Hello, " + name;

    public override void Post(int v) => Console.WriteLine($"post {v}");

    public override int CallBack(IBinder cb, int v)
    {
        using IEcho callback = cb.As<IEcho>();
        return callback.Add(v, 1);
    }

    public override long SizeOf(SafeFileHandle fd)
    {
        using (fd)
        {
            return RandomAccess.GetLength(fd);
        }
    }
}
