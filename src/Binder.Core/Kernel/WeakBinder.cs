namespace Binder;

/// <summary>A reference that keeps a handle's number, but does not let calls be made (libbinder's <c>wp</c>). Dispose it, or let it be collected.</summary>
public sealed class WeakBinder : IDisposable
{
    private readonly ProcessState _process;
    private readonly HandleId _handle;
    private bool _isDisposed;

    internal WeakBinder(ProcessState process, HandleId handle) => (_process, _handle) = (process, handle);

    /// <summary>Releases the count of a reference that was never disposed.</summary>
    ~WeakBinder() => Release();

    /// <summary>A new strong reference, which the caller owns; null unless this process still holds another.</summary>
    public IBinder? Promote()
    {
        ObjectDisposedException.ThrowIf(Volatile.Read(ref _isDisposed), this);
        HandleId handle = _handle;
        return _process.Handles.AttemptIncStrong(ref handle) ? new KernelProxy(_process, handle) : null;
    }

    /// <inheritdoc/>
    public void Dispose()
    {
        Release();
        GC.SuppressFinalize(this);
    }

    private void Release()
    {
        if (!Interlocked.Exchange(ref _isDisposed, true))
        {
            _process.Handles.Release(_handle, strong: false);
        }
    }
}
