using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;

namespace Binder;

/// <summary>The base of generated proxies. Two of one type are equal when they refer to the same object.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
[SuppressMessage("Usage", "CA1816", Justification = "The reference has the finalizer, and no proxy does.")]
public abstract class AidlProxy : IBinderInterface
{
    private readonly IBinder _binder;

    /// <summary>Takes <paramref name="binder"/> over.</summary>
    protected AidlProxy(IBinder binder)
    {
        ArgumentNullException.ThrowIfNull(binder);
        _binder = binder;
    }

    /// <inheritdoc/>
    public IBinder AsBinder() => _binder;

    /// <summary>Releases the reference.</summary>
    public void Dispose() => _binder.Release();

    /// <inheritdoc/>
    public sealed override bool Equals(object? obj) => obj is AidlProxy other && other.GetType() == GetType() && other._binder.Equals(_binder);

    /// <inheritdoc/>
    public sealed override int GetHashCode() => _binder.GetHashCode();

    /// <inheritdoc/>
    public sealed override string ToString() => $"{GetType().Name}({_binder})";
}
