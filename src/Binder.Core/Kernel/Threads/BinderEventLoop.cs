namespace Binder;

/// <summary>Serves a device from the program's own loop: wait for <see cref="Descriptor"/> to be readable, then call <see cref="HandleReady"/>.</summary>
/// <remarks>The driver reports work per thread, so wait and handle on the thread that made this. It lasts until its device is disposed.</remarks>
public sealed class BinderEventLoop
{
    private const int MaxReadsPerTurn = 64;

    private readonly ProcessState _process;
    private readonly IPCThreadState _thread;

    internal BinderEventLoop(ProcessState process, IPCThreadState thread)
    {
        (_process, _thread) = (process, thread);

        // This can fail, so it comes first.
        Descriptor = process.Connection.Driver.OpenEventDescriptor();
        thread.BecomeLooper(Command.EnterLooper);
    }

    /// <summary>The descriptor to add to <c>epoll</c> or <c>poll</c>, level-triggered, for reading. Do not read or close it.</summary>
    public int Descriptor { get; }

    /// <summary>Runs the calls and notices that are ready, and never waits for more. Under a flood it returns early, with the descriptor still readable.</summary>
    public void HandleReady()
    {
        ObjectDisposedException.ThrowIf(_process.Connection.IsShutDown, _process);
        if (IPCThreadState.For(_process) != _thread || _thread.Entries != 0)
        {
            throw new InvalidOperationException("HandleReady must be called on the thread that entered the event loop, and not from a handler.");
        }

        ObjectDisposedException.ThrowIf(!_thread.TryEnter(), _process);
        BinderDriver driver = _process.Connection.Driver;
        driver.SignalEventDescriptor(false);
        int reads = 0;
        while (reads < MaxReadsPerTurn && !_process.Connection.IsShutDown && _thread.HandleReady())
        {
            reads++;
        }

        if (reads == MaxReadsPerTurn)
        {
            driver.SignalEventDescriptor(true);
        }

        _thread.Exit();
    }
}
