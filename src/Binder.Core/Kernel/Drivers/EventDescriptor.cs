using Microsoft.Win32.SafeHandles;

namespace Binder;

/// <summary>An eventfd: a flag that <c>poll</c> can wait for.</summary>
internal sealed class EventDescriptor : SafeHandleMinusOneIsInvalid
{
    public EventDescriptor()
        : base(ownsHandle: true) => SetHandle(Libc.EventFd(0, Libc.CloseOnExec | Libc.NonBlocking));

    /// <summary>-1 if the descriptor table was full.</summary>
    public int Number => (int)handle;

    public static EventDescriptor ForEventLoop() => new EventDescriptor() is { IsInvalid: false } made
        ? made
        : throw new BinderException(BinderStatus.NoMemory, "Cannot set up an event loop: this process has no file descriptors left. Raise 'ulimit -n'.");

    public void Set(bool readable) => _ = readable ? Libc.EventFdWrite(Number, 1) : Libc.EventFdRead(Number, out _);

    protected override bool ReleaseHandle() => Libc.Close(Number) == 0;
}
