using Microsoft.Win32.SafeHandles;

namespace Binder.Soak;

internal enum Method : uint
{
    Open = 1,
    Echo,
    EchoUnordered,
    Post,
    AwaitPosts,
    Notify,
    Bounce,
    ReturnObject,
    ReadFile,
    Throw,
    Stall,
    EndStall,
}

/// <summary>An object that is made for one conversation. At a rest none may be left.</summary>
internal abstract class CountedObject : LocalBinder
{
    public const string Descriptor = "soak.IObject";
    private static int s_live;

    protected CountedObject()
        : base(Descriptor) => Interlocked.Increment(ref s_live);

    ~CountedObject() => Interlocked.Decrement(ref s_live);

    public static int Live => Volatile.Read(ref s_live);
}

/// <summary>What a peer registers. It gives each caller a <see cref="Ledger"/>.</summary>
internal sealed class Reception() : LocalBinder("soak.IReception")
{
    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        reply.WriteInt32(Environment.ProcessId);
        reply.WriteBinder(new Ledger(data.ReadInt32(), data.ReadBinder()));
        return BinderStatus.Ok;
    }
}

/// <summary>Takes one-way calls, which must come once each, in order and one at a time; and bounces nested calls back.</summary>
internal class Inbox : CountedObject
{
    private readonly object _gate = new();
    private long _posts;
    private int _running;
    private int _bounceThread;

    /// <summary>Calls <paramref name="other"/>, which calls back, to the given depth. The reply is the seed plus the depth.</summary>
    public long Bounce(IBinder other, int depth, long seed)
    {
        int outer = Interlocked.Exchange(ref _bounceThread, Environment.CurrentManagedThreadId);
        Check.That(outer == 0 || outer == Environment.CurrentManagedThreadId);
        try
        {
            if (depth == 0)
            {
                return seed;
            }

            using ParcelWriter data = other.CreateParcel();
            data.WriteBinder(this);
            data.WriteInt32(depth - 1);
            data.WriteInt64(seed);
            using ParcelReader reply = other.Transact((uint)Method.Bounce, data);
            return reply.ReadInt64() + 1;
        }
        finally
        {
            Volatile.Write(ref _bounceThread, outer);
        }
    }

    /// <summary>Waits until that many one-way calls have run, and gives how many have.</summary>
    public long AwaitPosts(long count, IBinder sender)
    {
        WaitUntil(() => _posts >= count, sender);
        return Volatile.Read(ref _posts);
    }

    public static void Post(IBinder target, long number, int words)
    {
        using ParcelWriter data = target.CreateParcel();
        data.WritePattern(number, words);
        BinderStatus status;
        while ((status = target.TryTransact((uint)Method.Post, data, out _, new CallOptions { OneWay = true })) == BinderStatus.WouldBlock)
        {
            Thread.Sleep(1);
        }

        if (status != BinderStatus.Ok)
        {
            target.Transact((uint)Method.Post, data, new CallOptions { OneWay = true });
            Check.Fail($"A one-way call failed with {status}, and then worked.");
        }
    }

    protected sealed override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        try
        {
            Serve((Method)code, data, reply);
            data.EnsureEnd();
            return BinderStatus.Ok;
        }
        catch (DeadObjectException)
        {
            // The caller was killed. If it was not, it will report this status.
            return BinderStatus.UnknownError;
        }
    }

    protected virtual void Serve(Method method, ParcelReader data, ParcelWriter reply)
    {
        if (method == Method.Bounce)
        {
            using IBinder other = data.ReadBinder();
            reply.WriteInt64(Bounce(other, data.ReadInt32(), data.ReadInt64()));
            return;
        }

        Check.That(method == Method.Post);
        Check.Equal(1, Interlocked.Increment(ref _running), "one-way calls running at once");
        Check.Equal(_posts, data.ReadPattern().Seed, "the number of a one-way call");
        Change(ref _posts, _posts + 1);
        Interlocked.Decrement(ref _running);
    }

    protected void Change(ref long field, long value)
    {
        lock (_gate)
        {
            field = value;
            Monitor.PulseAll(_gate);
        }
    }

    /// <summary>Throws <see cref="DeadObjectException"/> if the process that could make it true dies.</summary>
    protected void WaitUntil(Func<bool> condition, IBinder other)
    {
        long deaths = 0;
        using IDisposable link = other.LinkToDeath(() => Change(ref deaths, deaths + 1));
        lock (_gate)
        {
            while (!condition() && deaths == 0)
            {
                Check.That(Monitor.Wait(_gate, Check.Patience));
            }

            if (!condition())
            {
                other.GetDebugPid();
                Check.Fail("An object answered after its death was reported.");
            }
        }
    }
}

/// <summary>The server's side of one conversation. Its reference to the caller's inbox is left to the collector.</summary>
internal sealed class Ledger(int callerPid, IBinder callerInbox) : Inbox
{
    private long _echoes;
    private long _notices;
    private long _endedStalls;

    protected override void Serve(Method method, ParcelReader data, ParcelWriter reply)
    {
        switch (method)
        {
            case Method.Echo:
                Check.Equal(_echoes++, data.ReadInt64(), "the number of a two-way call");
                Echo(data, reply);
                reply.WriteString(data.BorrowString());

                // The driver gives no pid for a caller that has died.
                Check.Equal(callerPid, BinderCall.Caller.Pid ?? callerPid, "the caller's pid");
                break;
            case Method.EchoUnordered:
                Echo(data, reply);
                break;
            case Method.AwaitPosts:
                reply.WriteInt64(AwaitPosts(data.ReadInt64(), callerInbox));
                break;
            case Method.Notify:
                for (long count = data.ReadInt64(); _notices < count; _notices++)
                {
                    Post(callerInbox, _notices, words: 2);
                }

                break;
            case Method.ReturnObject:
                using (IBinder given = data.ReadBinder())
                {
                    reply.WriteBinder(given);
                    reply.WriteBoolean(given.Equals(callerInbox));
                }

                break;
            case Method.ReadFile:
                using (SafeFileHandle file = data.ReadParcelFileDescriptor())
                {
                    reply.WriteInt32(Peer.ReadStamp(file));
                    reply.WriteParcelFileDescriptor(Peer.Stamp);
                }

                break;
            case Method.Throw:
                throw new ServiceSpecificException(data.ReadInt32(), data.ReadString());
            case Method.Stall:
                long stall = data.ReadInt64();
                WaitUntil(() => _endedStalls >= stall, callerInbox);
                reply.WriteParcelFileDescriptor(Peer.Stamp);
                reply.WriteBinder(new Inbox());
                break;
            case Method.EndStall:
                Change(ref _endedStalls, data.ReadInt64());
                reply.WriteInt64(_endedStalls);
                break;
            default:
                base.Serve(method, data, reply);
                break;
        }
    }

    private static void Echo(ParcelReader data, ParcelWriter reply)
    {
        (long seed, int words) = data.ReadPattern();
        reply.WritePattern(~seed, words);
    }
}
