namespace Binder;

/// <summary>An object that takes calls: a <see cref="LocalBinder"/>, or a reference to one in another process.</summary>
/// <remarks>
/// Whoever receives a reference owns it. Disposing it releases it at once, and otherwise collection does; neither touches any other
/// holder's reference. References to one object are <see cref="object.Equals(object)"/>. Disposing a local object does nothing.
/// Only this library implements the interface; derive from <see cref="LocalBinder"/>.
/// </remarks>
public interface IBinder : IDisposable
{
    /// <summary>The reference, or null for a local object.</summary>
    internal BinderProxy? Proxy { get; }

    /// <summary>Starts an empty Parcel in the format that this object takes. The caller disposes it.</summary>
    ParcelWriter CreateParcel();

    /// <summary>Calls the object.</summary>
    /// <param name="code">The method: from 1 for AIDL interfaces.</param>
    /// <param name="data">The request. It stays the caller's, and may be sent again.</param>
    /// <param name="options">One-way, deadline and cancellation.</param>
    /// <returns>The reply, which the caller must dispose; empty for a one-way call.</returns>
    /// <exception cref="BinderException">The call was not delivered, or was refused with a status.</exception>
    /// <exception cref="OperationCanceledException">The call was cancelled.</exception>
    ParcelReader Transact(uint code, ParcelWriter data, CallOptions options = default);

    /// <summary>As <see cref="Transact"/>, but returns the status where that throws, and allocates nothing for it.</summary>
    BinderStatus TryTransact(uint code, ParcelWriter data, out ParcelReader reply, CallOptions options = default);
}
