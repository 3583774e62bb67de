namespace Binder;

/// <summary>A thread that makes calls with a deadline for a serving thread (its principal), which could not abandon them itself.</summary>
/// <remarks>
/// The two take turns, so neither ever touches a Parcel at the same time as the other. A call nested in the deputy's is handed back and
/// runs on the principal, as it would have without a deadline: locks stay re-entrant, and an event loop stays single-threaded.
/// </remarks>
internal sealed class Deputy(ProcessState process)
{
    private const int IdleMilliseconds = 20_000;

    private readonly object _gate = new();
    private Turn _turn;
    private bool _isRunning;
    private OutgoingCall _call;
    private CallDeadline _deadline;
    private CallResult _result;
    private TransactionData _transaction;
    private ParcelBuffer? _nestedReply;

    private enum Turn
    {
        Idle,
        Deputy,
        NestedCall,
    }

    /// <summary>On the principal, which has entered the connection and so keeps it open for the deputy.</summary>
    public CallResult Exchange(in OutgoingCall call, in CallDeadline deadline, out TransactionData reply)
    {
        reply = default;
        lock (_gate)
        {
            if (!_isRunning && !TryStart())
            {
                return new CallResult(BinderStatus.NoMemory, "no thread could be started to keep its deadline");
            }

            (_call, _deadline) = (call, deadline);
            Pass(Turn.Deputy);
        }

        while (WaitWhile(Turn.Deputy) == Turn.NestedCall)
        {
            _result = new CallResult(IPCThreadState.For(process).Dispatch(_transaction, _nestedReply!));
            Pass(Turn.Deputy);
        }

        (reply, _call, _deadline) = (_transaction, default, default);
        return _result;
    }

    /// <summary>On the deputy.</summary>
    public BinderStatus DispatchOnPrincipal(in TransactionData call, ParcelBuffer reply)
    {
        (_transaction, _nestedReply) = (call, reply);
        Pass(Turn.NestedCall);
        WaitWhile(Turn.NestedCall);
        _nestedReply = null;
        return _result.Status;
    }

    private bool TryStart()
    {
        try
        {
            process.Runtime.StartThread("binder:deputy", Run);
            return _isRunning = true;
        }
        catch (OutOfMemoryException)
        {
            return false;
        }
    }

    private void Run()
    {
        var state = IPCThreadState.For(process);
        state.ActsFor = this;
        using CancellationTokenRegistration stop = process.Runtime.Stopping.UnsafeRegister(static deputy => ((Deputy)deputy!).Pass(null), this);
        while (WaitForCall())
        {
            _result = state.Exchange(_call, _deadline, out TransactionData reply);
            _transaction = reply;
            Pass(Turn.Idle);
        }
    }

    private bool WaitForCall()
    {
        lock (_gate)
        {
            while (_turn == Turn.Idle && !process.Runtime.Stopping.IsCancellationRequested && Monitor.Wait(_gate, IdleMilliseconds))
            {
            }

            return _isRunning = _turn == Turn.Deputy;
        }
    }

    private void Pass(Turn? turn)
    {
        lock (_gate)
        {
            _turn = turn ?? _turn;
            Monitor.PulseAll(_gate);
        }
    }

    private Turn WaitWhile(Turn turn)
    {
        lock (_gate)
        {
            while (_turn == turn)
            {
                Monitor.Wait(_gate);
            }

            return _turn;
        }
    }
}
