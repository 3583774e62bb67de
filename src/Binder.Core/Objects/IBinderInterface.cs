namespace Binder;

/// <summary>A typed view of an <see cref="IBinder"/> (libbinder's <c>IInterface</c>). Disposing it disposes that reference.</summary>
public interface IBinderInterface : IDisposable
{
    /// <summary>The untyped object. It is the same reference, not a second one.</summary>
    IBinder AsBinder();
}

/// <summary>What the typed cast needs of an AIDL interface, which implements these members itself.</summary>
/// <typeparam name="TSelf">The interface.</typeparam>
public interface IBinderInterface<TSelf> : IBinderInterface
    where TSelf : class, IBinderInterface<TSelf>
{
    /// <summary>The name in the interface's tokens, such as <c>android.os.IPowerManager</c>.</summary>
    static abstract string Descriptor { get; }

    /// <summary>Wraps <paramref name="binder"/> in a proxy, which takes the reference over.</summary>
    static abstract TSelf CreateProxy(IBinder binder);
}
