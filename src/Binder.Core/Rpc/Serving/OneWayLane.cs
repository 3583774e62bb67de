using System.Buffers;

namespace Binder.Rpc;

/// <summary>A one-way call that has been read and waits to run. Pooled, as it moves between threads and a Parcel's own pool does not.</summary>
internal sealed class OneWayCall
{
    private const int MaxKeptBytes = 1024;
    private static readonly Stack<OneWayCall> s_pool = new();

    private int _start;
    private int _length;

    public ParcelBuffer Parcel { get; } = new() { Format = ParcelFormat.Rpc };

    public OneWayQueue? Queue { get; set; }

    public TransactHeader Header { get; set; }

    public CallerIdentity Caller { get; set; }

    /// <summary>Why the call cannot run, if it cannot. It still takes its turn, so that later ones get theirs.</summary>
    public CallResult Refusal { get; private set; }

    public int Size => Parcel.Bytes.Length;

    public static OneWayCall Rent()
    {
        lock (s_pool)
        {
            return s_pool.TryPop(out OneWayCall? call) ? call : new();
        }
    }

    public void SetData(int start, int length, CallResult refusal) => (_start, _length, Refusal) = (start, length, refusal);

    public ParcelReader StartReading() => Parcel.StartReading(Parcel.Bytes.AsSpan(_start, _length));

    public void Return()
    {
        Queue = null;
        Parcel.Clear();
        if (Parcel.Bytes.Length > MaxKeptBytes)
        {
            ArrayPool<byte>.Shared.Return(Parcel.Bytes);
            Parcel.Bytes = [];
        }

        lock (s_pool)
        {
            if (s_pool.Count <= RpcLimits.OneWayCallsToPause)
            {
                s_pool.Push(this);
            }
        }
    }
}

/// <summary>Runs the one-way calls to one object, from all sessions, one at a time and in order, as the driver does.</summary>
/// <remarks>They never run on the thread that has the connection, so a slow one holds up no other call.</remarks>
internal sealed class OneWayLane(RpcHost host, LocalBinder target) : IQueuedWork
{
    private const int CallsPerTurn = 64;

    private readonly Queue<OneWayCall> _calls = new();
    private bool _isScheduled;

    /// <summary>Adds a call. If this returns true, the caller posts the lane to the pool.</summary>
    public bool Add(OneWayCall call)
    {
        host.Runtime.EnterCall();
        lock (_calls)
        {
            _calls.Enqueue(call);
            bool wasScheduled = _isScheduled;
            _isScheduled = true;
            return !wasScheduled;
        }
    }

    void IQueuedWork.Run(Worker worker) => Run();

    public void Run()
    {
        RpcSession? owed = null;
        int count = 0;
        for (; count < CallsPerTurn && Next() is { } call; count++)
        {
            // Repayments are gathered while the calls come from one session.
            RpcSession session = call.Queue!.Session;
            if (owed != session)
            {
                owed?.SendReleases();
                owed = session;
            }

            Serve(call, session);
        }

        owed?.SendReleases();
        if (count == CallsPerTurn)
        {
            host.Pool.Post(this, wake: target is InlineBinder);
        }
    }

    public void Abandon()
    {
        while (Next() is { } call)
        {
            Finish(call);
        }
    }

    private OneWayCall? Next()
    {
        lock (_calls)
        {
            _isScheduled = _calls.TryDequeue(out OneWayCall? call);
            return call;
        }
    }

    private void Serve(OneWayCall call, RpcSession session)
    {
        if (!call.Refusal.IsOk)
        {
            host.Runtime.Warn(BinderWarningKind.BadRequest, $"A one-way call from {session.PeerName} was dropped: {call.Refusal.Reason}.");
        }
        else if (!session.IsCut && !host.Runtime.Stopping.IsCancellationRequested)
        {
            ParcelBuffer unused = ParcelBuffer.Rent(ParcelFormat.Rpc);
            host.Runtime.Serve(target, call.Header.Code, oneWay: true, call.Caller, call.StartReading(), unused);
            unused.Return();
        }

        session.Objects.Owe(call.Header.Target);
        Finish(call);
    }

    private void Finish(OneWayCall call)
    {
        call.Queue!.Finish(call);
        host.Runtime.ExitCall();
    }
}
