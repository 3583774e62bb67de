using System.Runtime.InteropServices;

namespace Binder;

/// <summary>What can be done with any <see cref="IBinder"/>, local or remote.</summary>
public static partial class BinderExtensions
{
    /// <summary>Starts an AIDL request: a Parcel that holds the interface token. The caller disposes it.</summary>
    /// <param name="binder">The target.</param>
    /// <param name="descriptor">The interface.</param>
    /// <param name="method">The method's name, for error messages and metrics. It is not sent.</param>
    public static ParcelWriter CreateRequest(this IBinder binder, string descriptor, string? method = null)
    {
        ParcelWriter data = binder.CreateParcel();
        data.WriteInterfaceToken(descriptor);
        data.Buffer.Method = method;
        return data;
    }

    /// <summary>The typed cast (<c>interface_cast</c>): the object itself when it is local, else a proxy that takes this reference over.</summary>
    /// <remarks>It makes no call. If the object has another interface, calls fail with <see cref="BinderStatus.BadType"/>.</remarks>
    public static T As<T>(this IBinder binder)
        where T : class, IBinderInterface<T>
    {
        ArgumentNullException.ThrowIfNull(binder);
        return binder as T ?? T.CreateProxy(binder);
    }

    /// <summary>The object itself, if it is local and has this interface; else null.</summary>
    public static T? QueryLocalInterface<T>(this IBinder binder)
        where T : class, IBinderInterface => binder as T;

    /// <summary>A second reference to the same object, with its own lifetime. A local object gives itself.</summary>
    public static IBinder Duplicate(this IBinder binder) => binder.Proxy?.Copy() ?? binder;

    /// <summary>A second reference, with its own lifetime, whose calls have this deadline. A local object gives itself, and has none.</summary>
    public static IBinder WithTimeout(this IBinder binder, TimeSpan timeout)
    {
        CallDeadline.CheckTimeout(timeout, nameof(timeout));
        return binder.Proxy?.Copy(timeout) ?? binder;
    }

    /// <inheritdoc cref="WithTimeout(IBinder, TimeSpan)"/>
    public static T WithTimeout<T>(this T service, TimeSpan timeout)
        where T : class, IBinderInterface<T> => service.AsBinder().WithTimeout(timeout).As<T>();

    /// <summary>Makes an empty call, to learn whether the object answers.</summary>
    public static BinderStatus Ping(this IBinder binder, CallOptions options = default)
    {
        using ParcelWriter data = binder.CreateParcel();
        BinderStatus status = binder.TryTransact(MetaCodes.Ping, data, out ParcelReader reply, options);
        reply.Dispose();
        return status;
    }

    /// <summary>Asks the object for the name of its interface, which may be empty. The answer is kept with the reference.</summary>
    public static string GetInterfaceDescriptor(this IBinder binder, CallOptions options = default)
    {
        if (binder.Proxy is not { } proxy)
        {
            return ((LocalBinder)binder).InterfaceDescriptor;
        }

        if (proxy.CachedDescriptor is null)
        {
            // Java sends null for an object with no interface.
            using ParcelReader reply = binder.CallEmpty(MetaCodes.Interface, options);
            proxy.CachedDescriptor = reply.Length == 0 ? "" : reply.ReadNullableString() ?? "";
        }

        return proxy.CachedDescriptor;
    }

    /// <summary>Asks the object for its process's id. That is its own word, so use it for display only. From Android 11.</summary>
    public static int GetDebugPid(this IBinder binder, CallOptions options = default)
    {
        using ParcelReader reply = binder.CallEmpty(MetaCodes.DebugPid, options);
        return reply.ReadInt32();
    }

    /// <summary>Asks the object for its <see cref="LocalBinder.BinderExtension"/>. The caller owns the result. From Android 11.</summary>
    public static IBinder? GetExtension(this IBinder binder, CallOptions options = default)
    {
        using ParcelReader reply = binder.CallEmpty(MetaCodes.Extension, options);
        return reply.ReadNullableBinder();
    }

    /// <summary>Has the object write its state to <paramref name="output"/>, as <c>dumpsys</c> does. Read a pipe on another thread meanwhile.</summary>
    public static void Dump(this IBinder binder, SafeHandle output, IReadOnlyList<string>? arguments = null, CallOptions options = default)
    {
        using ParcelWriter data = binder.CreateParcel();
        data.WriteFileDescriptor(output);
        data.WriteArray(arguments ?? [], static (writer, argument) => writer.WriteString(argument));
        using ParcelReader reply = binder.Transact(MetaCodes.Dump, data, options);
        if (reply.Length != 0)
        {
            reply.EnsureSuccess(); // Java services answer with a status.
        }
    }

    /// <summary>How the library disposes a reference: a local object may have made <c>Dispose</c> its own.</summary>
    internal static void Release(this IBinder binder) => binder.Proxy?.Dispose();

    private static ParcelReader CallEmpty(this IBinder binder, uint code, CallOptions options)
    {
        using ParcelWriter data = binder.CreateParcel();
        return binder.Transact(code, data, options with { OneWay = false });
    }
}
