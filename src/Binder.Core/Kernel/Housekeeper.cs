namespace Binder;

/// <summary>A thread that does chores a few times a second while there are any, and otherwise sleeps with no timer.</summary>
/// <param name="runtime">Whose stopping ends the thread.</param>
/// <param name="chores">Returns whether there is more to do.</param>
internal sealed class Housekeeper(BinderRuntime runtime, Func<bool> chores)
{
    private const int TickMilliseconds = 250;

    private readonly object _gate = new();
    private volatile bool _isArmed;
    private bool _isStarted;
    private bool _isStopped;

    /// <summary>Call after the interlocked write that made a chore.</summary>
    public void Arm()
    {
        if (!_isArmed)
        {
            Wake();
        }
    }

    public void Stop()
    {
        lock (_gate)
        {
            _isStopped = true;
            Monitor.Pulse(_gate);
        }
    }

    private void Wake()
    {
        lock (_gate)
        {
            try
            {
                if (!_isStarted && !_isStopped)
                {
                    runtime.StartThread("binder:chores", Run);
                    _isStarted = true;
                }

                _isArmed = true;
                Monitor.Pulse(_gate);
            }
            catch (OutOfMemoryException)
            {
                // The chore waits for the next call, which tries again.
            }
        }
    }

    private void Run()
    {
        while (WaitForTick())
        {
            if (!chores())
            {
                // A chore that came just before this saw no need to wake anyone, so look once more.
                _isArmed = false;
                Interlocked.MemoryBarrier();
                if (chores())
                {
                    _isArmed = true;
                }
            }
        }
    }

    private bool WaitForTick()
    {
        lock (_gate)
        {
            while (!_isArmed && !_isStopped)
            {
                Monitor.Wait(_gate);
            }

            if (!_isStopped)
            {
                Monitor.Wait(_gate, TickMilliseconds);
            }

            return !_isStopped;
        }
    }
}
