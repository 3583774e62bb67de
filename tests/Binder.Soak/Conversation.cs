using System.Globalization;
using Microsoft.Win32.SafeHandles;

namespace Binder.Soak;

/// <summary>One thread's calls to one <see cref="Ledger"/>. Each step checks its replies, and returns how many calls it made.</summary>
internal sealed class Conversation(IBinder ledger, int serverPid, Inbox inbox, IBinder thirdParty, Random random)
{
    private long _echoes;
    private long _posts;
    private long _notices;
    private long _stalls;

    public int Step() => random.Next(1000) switch
    {
        < 600 => Echo(default),
        < 680 => Echo(new CallOptions { Timeout = Check.Patience }),
        < 780 => Post(),
        < 800 => TakeNotices(),
        < 830 => EchoAsynchronously(),
        < 880 => Bounce(),
        < 930 => PassObject(),
        < 965 => PassFile(),
        < 985 => Ping(),
        < 998 => CatchException(),
        _ => GiveUp(),
    };

    /// <summary>Shows that no one-way call was lost. They are counted only here, once they have run.</summary>
    public long Finish()
    {
        Check.Equal(_posts, Ask(Method.AwaitPosts, _posts), "one-way calls that ran");
        return 1 + _posts;
    }

    private int Words() => random.Next(200) == 0 ? random.Next(8192) : random.Next(32);

    private long Ask(Method method, long argument, CallOptions options = default)
    {
        using ParcelWriter data = ledger.CreateParcel();
        data.WriteInt64(argument);
        using ParcelReader reply = ledger.Transact((uint)method, data, options);
        return reply.Length == 0 ? 0 : reply.ReadInt64();
    }

    private int Echo(CallOptions options)
    {
        (long seed, int words) = (random.NextInt64(), Words());
        string text = seed.ToString(CultureInfo.InvariantCulture);
        using ParcelWriter data = ledger.CreateParcel();
        data.WriteInt64(_echoes++);
        data.WritePattern(seed, words);
        data.WriteString(text);
        using ParcelReader reply = ledger.Transact((uint)Method.Echo, data, options);
        Check.That(reply.ReadPattern() == (~seed, words) && reply.BorrowString().SequenceEqual(text));
        reply.EnsureEnd();
        return 1;
    }

    private int EchoAsynchronously()
    {
        var calls = new Task[random.Next(1, 4)];
        for (int i = 0; i < calls.Length; i++)
        {
            (long seed, int words) = (random.NextInt64(), Words());
            using ParcelWriter data = ledger.CreateParcel();
            data.WritePattern(seed, words);
            calls[i] = ledger.TransactAsync((uint)Method.EchoUnordered, data, reply => Check.That(reply.ReadPattern() == (~seed, words))).AsTask();
        }

        Task.WhenAll(calls).GetAwaiter().GetResult();
        return calls.Length;
    }

    private int Post()
    {
        for (int left = random.Next(1, 16); left > 0; left--)
        {
            Inbox.Post(ledger, _posts++, random.Next(32));
        }

        return 0;
    }

    private int TakeNotices()
    {
        int count = random.Next(1, 8);
        Ask(Method.Notify, _notices += count);
        Check.Equal(_notices, inbox.AwaitPosts(_notices, ledger), "one-way callbacks that ran");
        return 1 + count;
    }

    private int Bounce()
    {
        (int depth, long seed) = (random.Next(2, 6), random.NextInt64());
        Check.Equal(seed + depth, inbox.Bounce(ledger, depth, seed), "the result of nested calls");
        return depth;
    }

    private int PassObject()
    {
        IBinder sent = random.Next(4) switch { 0 => inbox, 1 => ledger, 2 => thirdParty ?? ledger, _ => new Inbox() };
        using ParcelWriter data = ledger.CreateParcel();
        data.WriteBinder(sent);
        using ParcelReader reply = ledger.Transact((uint)Method.ReturnObject, data);
        IBinder returned = reply.ReadBinder();
        Check.That(returned.Equals(sent) && reply.ReadBoolean() == (sent == inbox));
        if (random.Next(2) == 0)
        {
            returned.Dispose();
        }

        return 1;
    }

    private int PassFile()
    {
        using ParcelWriter data = ledger.CreateParcel();
        data.WriteParcelFileDescriptor(Peer.Stamp);
        using ParcelReader reply = ledger.Transact((uint)Method.ReadFile, data);
        Check.Equal(Environment.ProcessId, reply.ReadInt32(), "what the server read in our file");

        // A descriptor that is never read must be closed too.
        if (random.Next(4) != 0)
        {
            using SafeFileHandle file = reply.ReadParcelFileDescriptor();
            Check.Equal(serverPid, Peer.ReadStamp(file), "what is in the server's file");
        }

        return 1;
    }

    private int Ping()
    {
        Check.Equal(serverPid, ledger.GetDebugPid(), "the server's pid");
        return 1;
    }

    private int CatchException()
    {
        int code = random.Next();
        using ParcelWriter data = ledger.CreateParcel();
        data.WriteInt32(code);
        data.WriteString($"error {code}");
        using ParcelReader reply = ledger.Transact((uint)Method.Throw, data);
        ReplyStatus status = reply.ReadStatus();
        Check.That(status.ServiceSpecificCode == code && status.Message == $"error {code}");
        return 1;
    }

    /// <summary>The reply comes after the caller has given up. It holds an object and a descriptor, and must reach no later call.</summary>
    private int GiveUp()
    {
        using var cancellation = new CancellationTokenSource(1);
        try
        {
            Ask(Method.Stall, ++_stalls, random.Next(2) == 0 ? new() { Timeout = TimeSpan.FromMilliseconds(1) } : new() { CancellationToken = cancellation.Token });
            Check.Fail("A call that was held up returned.");
        }
        catch (Exception exception) when (exception is BinderTimeoutException or OperationCanceledException)
        {
        }

        Check.Equal(_stalls, Ask(Method.EndStall, _stalls), "the reply after a call was given up");
        return 1;
    }
}
