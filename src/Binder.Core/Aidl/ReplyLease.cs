namespace Binder;

/// <summary>A string or an array that is still in its reply. Dispose it soon: the reply takes up this process's receive area.</summary>
/// <typeparam name="T">The element; <c>char</c> for a string.</typeparam>
public readonly ref struct ReplyLease<T> : IDisposable
    where T : unmanaged
{
    private readonly ParcelReader _reply;
    private readonly ReadOnlySpan<T> _span;

    internal ReplyLease(ParcelReader reply, ReadOnlySpan<T> span)
    {
        _reply = reply;
        _span = span;
    }

    /// <summary>The result, valid until the lease is disposed.</summary>
    /// <exception cref="ObjectDisposedException">The lease has been disposed.</exception>
    public ReadOnlySpan<T> Span
    {
        get
        {
            _ = _reply.Buffer;
            return _span;
        }
    }

    /// <summary>Frees the reply. Disposing again, or disposing a copy, does nothing.</summary>
    public void Dispose() => _reply.Dispose();
}
