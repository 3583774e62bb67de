using System.Diagnostics.CodeAnalysis;
using Microsoft.Win32.SafeHandles;

namespace Binder;

/// <summary>An object that this process serves (libbinder's <c>BBinder</c>). Generated stubs derive from it.</summary>
/// <remarks>It is kept alive for as long as another process holds it. Its methods are called on many threads at once.</remarks>
[SuppressMessage("Usage", "CA1816", Justification = "Disposing a reference to a local object does nothing.")]
public abstract class LocalBinder : IBinder, IParcelBinder
{
    private static long s_lastKey;

    /// <summary>Makes an object.</summary>
    /// <param name="descriptor">The name of its interface; may be empty.</param>
    /// <param name="stability">Which partitions may call it.</param>
    protected LocalBinder(string descriptor, Stability stability = Stability.Local)
    {
        ArgumentNullException.ThrowIfNull(descriptor);
        InterfaceDescriptor = descriptor;
        DeclaredStability = Enum.IsDefined(stability) ? stability : throw new ArgumentOutOfRangeException(nameof(stability));
    }

    /// <summary>Whether calls to this object may carry file descriptors. Default true.</summary>
    public bool AcceptsFileDescriptors { get; init; } = true;

    /// <summary>A second object that callers can reach through this one, as vendors use to extend a frozen interface.</summary>
    public IBinder? BinderExtension { get; init; }

    internal string InterfaceDescriptor { get; }

    internal Stability DeclaredStability { get; }

    /// <summary>What stands for this object outside the process: never an address, and never reused.</summary>
    internal ulong Key { get; } = (ulong)Interlocked.Increment(ref s_lastKey);

    BinderProxy? IBinder.Proxy => null;

    Stability IParcelBinder.Stability => DeclaredStability;

    ParcelWriter IBinder.CreateParcel() => Parcel.Create();

    ParcelReader IBinder.Transact(uint code, ParcelWriter data, CallOptions options)
    {
        CallResult result = LocalCall.Make(this, code, data.Buffer, in options, out ParcelReader reply);
        return result.IsOk ? reply : throw result.ToException(code, data.Buffer, options.CancellationToken);
    }

    BinderStatus IBinder.TryTransact(uint code, ParcelWriter data, out ParcelReader reply, CallOptions options) =>
        LocalCall.Make(this, code, data.Buffer, in options, out reply).Status;

    void IDisposable.Dispose()
    {
    }

    void IParcelBinder.Retain()
    {
    }

    void IParcelBinder.Release()
    {
    }

    void IParcelBinder.Abandon()
    {
    }

    IParcelBinder IParcelBinder.Claim(Stability stability, bool unclaimed) => this;

    /// <summary>The name of a transaction, or null when the object does not know the code.</summary>
    internal string? MethodNameOf(uint code) => code > MetaCodes.LastUserCode ? MetaCodes.NameOf(code) : GetMethodName(code);

    internal BinderStatus Handle(uint code, ParcelReader data, ParcelWriter reply)
    {
        switch (code)
        {
            case MetaCodes.Ping or MetaCodes.SystemProperties:
                return BinderStatus.Ok;
            case MetaCodes.Interface:
                reply.WriteString(InterfaceDescriptor);
                return BinderStatus.Ok;
            case MetaCodes.DebugPid:
                reply.WriteInt32(Environment.ProcessId);
                return BinderStatus.Ok;
            case MetaCodes.Extension:
                reply.WriteNullableBinder(BinderExtension);
                return BinderStatus.Ok;
            case MetaCodes.Dump:
                HandleDump(data);
                return BinderStatus.Ok;
            default:
                return OnTransact(code, data, reply);
        }
    }

    /// <summary>Serves one call. Ping, interface, dump, debug-pid and extension calls are answered before this.</summary>
    /// <param name="code">The method.</param>
    /// <param name="data">The request, valid until this returns.</param>
    /// <param name="reply">The reply, sent when this returns <see cref="BinderStatus.Ok"/> and the call is two-way.</param>
    /// <returns><see cref="BinderStatus.Ok"/>, or the status that the call fails with: <see cref="BinderStatus.UnknownTransaction"/> for an unknown code.</returns>
    /// <remarks>An exception replaces the reply and reaches the caller as a <see cref="RemoteException"/>; a malformed request, as its status.</remarks>
    protected abstract BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply);

    /// <summary>Writes this object's state, for <c>dumpsys</c> or <c>binderctl dump</c>. Check the caller first if it is private.</summary>
    /// <param name="output">Goes to a descriptor that the caller chose, as UTF-8. Writing blocks while the caller does not read.</param>
    /// <param name="arguments">The caller's arguments.</param>
    protected virtual void OnDump(TextWriter output, IReadOnlyList<string> arguments)
    {
    }

    /// <summary>The name of a method, for messages and metrics; null when there is no such code.</summary>
    protected virtual string? GetMethodName(uint code) => null;

    private void HandleDump(ParcelReader data)
    {
        using SafeFileHandle descriptor = data.ReadFileDescriptor();
        string[] arguments = data.ReadArray(static reader => reader.ReadNullableString() ?? "");
        using var output = new StreamWriter(new DescriptorStream(descriptor));
        OnDump(output, arguments);
    }
}
