using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

/// <summary>A short exchange that uses every command of the driver's protocol once or more, for faults to be injected into.</summary>
internal static class Tour
{
    private const uint Exchange = 1, Post = 2, TimedCallBack = 3;

    public static LocalBinder NewService() => new Scripted(
        (data, reply) =>
        {
            using IBinder callback = data.ReadBinder();
            using SafeFileHandle file = OperatingSystem.IsLinux() ? data.ReadFileDescriptor() : null;
            reply.WriteInt32(callback.CallInt(1, data.ReadInt32()));
            reply.WriteBinder(new Scripted(Increment));
        },
        (data, _) =>
        {
            // Left to the collector.
            data.ReadBinder().Call(2, null, OneWay);
        },
        (data, reply) =>
        {
            using IBinder callback = data.ReadBinder();
            reply.WriteInt32(callback.CallInt(1, data.ReadInt32(), new CallOptions { Timeout = Patience }));
        });

    /// <summary>Checks every reply, and that each call ran once. It throws whatever a failed call throws.</summary>
    public static void Take(IBinder service, Func<bool> isCutShort = null)
    {
        int calledBack = 0, posted = 0;
        var callback = new Scripted((data, reply) => reply.WriteInt32(data.ReadInt32() + ++calledBack), (_, _) => posted++);
        using SafeFileHandle file = OperatingSystem.IsLinux() ? File.OpenHandle("/dev/null") : null;
        (int sum, IBinder made) = service.Call(
            Exchange,
            data =>
            {
                data.WriteBinder(callback);
                if (file is not null)
                {
                    data.WriteFileDescriptor(file);
                }

                data.WriteInt32(100);
            },
            reply => (ReadResult(reply), reply.ReadBinder()));
        using (made)
        using (made.LinkToDeath(() => { }))
        {
            Assert.Equal((101, 8), (sum, made.CallInt(1, 7, new CallOptions { Timeout = Patience })));
        }

        // The second waits in the driver until the first one's buffer is freed.
        service.Call(Post, data => data.WriteBinder(callback), OneWay);
        service.Call(Post, data => data.WriteBinder(callback), OneWay);
        Assert.Equal(202, service.Call(TimedCallBack, data => { data.WriteBinder(callback); data.WriteInt32(200); }, ReadResult));
        Eventually(() => posted == 2 || isCutShort?.Invoke() == true);
    }

    /// <summary>A handler whose own call failed answers with a status, which starts with a negative word.</summary>
    private static int ReadResult(ParcelReader reply)
    {
        int result = reply.ReadInt32();
        if (result < 0)
        {
            reply.Position = 0;
            reply.EnsureSuccess();
        }

        return result;
    }
}
