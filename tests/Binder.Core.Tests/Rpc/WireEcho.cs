using System.Collections.Concurrent;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

/// <summary>Both sides of <c>bench.IEcho</c>, making the calls of libbinder's echo peer in its order.</summary>
public sealed class WireEcho() : LocalBinder(Name)
{
    private const string Name = "bench.IEcho";

    public ConcurrentQueue<int> Posted { get; } = new();

    public static byte[] Pattern(int size) => [.. Enumerable.Range(0, size).Select(i => (byte)((i * 7) + 1))];

    public static SafeFileHandle FileOfSize(long size)
    {
        SafeFileHandle file = File.OpenHandle(Path.GetTempFileName(), FileMode.Open, FileAccess.ReadWrite, options: FileOptions.DeleteOnClose);
        RandomAccess.SetLength(file, size);
        return file;
    }

    public static int Add(IBinder echo, int a, int b, CallOptions options = default)
    {
        using ParcelWriter data = echo.CreateRequest(Name);
        data.WriteInt32(a);
        data.WriteInt32(b);
        using ParcelReader reply = echo.Transact(1, data, options);
        reply.EnsureSuccess();
        return reply.ReadInt32();
    }

    public static void Echo(IBinder echo, byte[] bytes)
    {
        using ParcelWriter data = echo.CreateRequest(Name);
        data.WriteArray(bytes);
        using ParcelReader reply = echo.Transact(2, data);
        reply.EnsureSuccess();
        if (!reply.BorrowArray<byte>().SequenceEqual(bytes))
        {
            Assert.Fail($"{bytes.Length} bytes came back changed.");
        }
    }

    public static void Post(IBinder echo, int value) => Call(echo, 4, data => data.WriteInt32(value), OneWay).Dispose();

    public static void CheckAll(IBinder echo, bool descriptors)
    {
        Assert.Equal(42, Add(echo, 40, 2));
        Array.ForEach([0, 5, 65536], size => Echo(echo, Pattern(size)));
        using (ParcelReader reply = Call(echo, 3, data => data.WriteString("Zoë 世界 😀")))
        {
            Assert.Equal("Hello, Zoë 世界 😀", reply.ReadString());
        }

        Post(echo, 7);
        Post(echo, 8);
        using (ParcelReader reply = Call(echo, 5, data =>
        {
            data.WriteBinder(new WireEcho());
            data.WriteInt32(99);
        }))
        {
            Assert.Equal(100, reply.ReadInt32());
        }

        if (descriptors)
        {
            using SafeFileHandle file = FileOfSize(12345);
            using ParcelReader reply = Call(echo, 6, data => data.WriteParcelFileDescriptor(file));
            Assert.Equal(12345, reply.ReadInt64());
        }
    }

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        data.EnforceInterface(Name);
        reply.WriteStatus(ReplyStatus.Ok);
        switch (code)
        {
            case 1:
                reply.WriteInt32(data.ReadInt32() + data.ReadInt32());
                break;
            case 2:
                reply.WriteArray(data.BorrowArray<byte>());
                break;
            case 3:
                reply.WriteString("Hello, " + data.ReadString());
                break;
            case 4:
                Posted.Enqueue(data.ReadInt32());
                break;
            case 5:
                using (IBinder callback = data.ReadBinder())
                {
                    reply.WriteInt32(Add(callback, data.ReadInt32(), 1));
                }

                break;
            case 6:
                using (SafeFileHandle file = data.ReadParcelFileDescriptor())
                {
                    reply.WriteInt64(RandomAccess.GetLength(file));
                }

                break;
            default:
                return BinderStatus.UnknownTransaction;
        }

        return BinderStatus.Ok;
    }

    private static ParcelReader Call(IBinder echo, uint code, Action<ParcelWriter> write, CallOptions options = default)
    {
        using ParcelWriter data = echo.CreateRequest(Name);
        write(data);
        ParcelReader reply = echo.Transact(code, data, options);
        if (!options.OneWay)
        {
            reply.EnsureSuccess();
        }

        return reply;
    }
}
