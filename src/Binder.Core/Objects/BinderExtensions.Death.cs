namespace Binder;

// A local object cannot die or freeze apart from its watcher, so links to one are accepted and never fire.
public static partial class BinderExtensions
{
    /// <summary>Calls <paramref name="recipient"/> exactly once when the object's process dies, also if it has died already.</summary>
    /// <returns>Dispose it to unlink. Until then the link keeps this reference alive; disposing the reference unlinks too.</returns>
    /// <remarks>The recipient runs on a serving thread, or on this one if the death is already known.</remarks>
    public static IDisposable LinkToDeath(this IBinder binder, Action recipient)
    {
        ArgumentNullException.ThrowIfNull(recipient);
        return binder.Proxy?.Link(_ => recipient()) ?? Unlinked.Instance;
    }

    /// <summary>A token that is cancelled when the object's process dies. It keeps this reference alive until then, or until it is disposed.</summary>
    public static CancellationToken GetDeathToken(this IBinder binder)
    {
        if (binder.Proxy is not { } proxy)
        {
            return CancellationToken.None;
        }

        using BinderProxy.Use use = proxy.Hold();
        Watch watch = proxy.WatchDeath();
        (CancellationTokenSource source, bool isNew) = proxy.Links.GetDeathSource();
        if (isNew)
        {
            watch.Link(proxy, _ => source.Cancel());
        }

        return source.Token;
    }

    /// <summary>Completes when the object's process dies.</summary>
    /// <exception cref="ObjectDisposedException">This reference or its endpoint was disposed first.</exception>
    public static async Task WaitForDeathAsync(this IBinder binder, CancellationToken cancellationToken = default)
    {
        var death = new TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously);
        using IDisposable? link = binder.Proxy?.Link(_ => death.TrySetResult(true), () => death.TrySetResult(false));
        ObjectDisposedException.ThrowIf(!await death.Task.WaitAsync(cancellationToken).ConfigureAwait(false), typeof(IBinder));
    }

    /// <summary>Calls <paramref name="changed"/> with whether the object's process is frozen: first the present state, then each change.</summary>
    /// <returns>Dispose it to stop. Lifetimes are as for <see cref="LinkToDeath"/>.</returns>
    /// <exception cref="BinderException">With <see cref="BinderStatus.InvalidOperation"/>: this needs the driver of Linux 6.12 or later.</exception>
    public static IDisposable WatchFreezing(this IBinder binder, Action<bool> changed)
    {
        ArgumentNullException.ThrowIfNull(changed);
        if (binder.Proxy is not { } proxy)
        {
            changed(false);
            return Unlinked.Instance;
        }

        using BinderProxy.Use use = proxy.Hold();
        return proxy.WatchFreezing().Link(proxy, changed);
    }

    [System.Diagnostics.CodeAnalysis.SuppressMessage("Performance", "CA1859", Justification = "Callers fall back to another IDisposable.")]
    private static IDisposable Link(this BinderProxy proxy, Action<bool> died, Action? abandoned = null)
    {
        using BinderProxy.Use use = proxy.Hold();
        return proxy.WatchDeath().Link(proxy, died, abandoned);
    }

    private sealed class Unlinked : IDisposable
    {
        public static Unlinked Instance { get; } = new();

        public void Dispose()
        {
        }
    }
}
