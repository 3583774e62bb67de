namespace Binder;

/// <summary>Works out why the driver failed a call. It has one code for nearly everything, and from Linux 5.19 an errno to go with it.</summary>
internal static class CallFailures
{
    /// <summary>Half of libbinder's receive area: no one-way call over this can fit, however empty the queue.</summary>
    private const int UsualOneWayLimit = 508 << 10;

    /// <summary>Without an errno, a failed request of this size is taken to be too large, as Android's Java layer takes it.</summary>
    private const int SuspiciouslyLarge = 200 << 10;

    public static CallResult Dead { get; } = new(BinderStatus.DeadObject, "the object's process has died. Look the service up again");

    public static CallResult Frozen { get; } = new(BinderStatus.FrozenObject, "the object's process is frozen, and takes no two-way call until it thaws");

    public static CallResult DriverFailed { get; } = new(BinderStatus.FailedTransaction, "the driver refused the ioctl. The kernel log (dmesg) may say why");

    /// <param name="connection">To ask for this thread's extended error.</param>
    /// <param name="call">What was sent.</param>
    /// <param name="wasQueued">Whether the driver took the request, so that the failure came later.</param>
    public static CallResult Explain(DeviceConnection connection, in OutgoingCall call, bool wasQueued)
    {
        ExtendedError extended = default;
        bool isKnown = connection.Control(Ioctl.GetExtendedError, ref extended) == 0;
        int errno = isKnown && extended.Command == Return.FailedReply ? -extended.NegativeErrno : 0;
        int size = call.Request.Position;
        if (!isKnown && !wasQueued && size >= SuspiciouslyLarge)
        {
            errno = Errno.NoSpace;
        }

        return (errno, wasQueued) switch
        {
            (Errno.NoSpace, true) => new(BinderStatus.TooLarge, connection.HeldBuffers > 0
                ? "the reply does not fit in this process's receive area, in which replies that were not disposed take up room"
                : "the reply does not fit in this process's receive area. Raise ReceiveAreaSize, or pass bulk data by file descriptor"),
            (Errno.NoSpace, _) when call.OneWay && size <= UsualOneWayLimit => new(BinderStatus.WouldBlock,
                "the receiver's queue of one-way calls is full. Send fewer, or try again later"),
            (Errno.NoSpace, _) => new(BinderStatus.TooLarge,
                "it does not fit in the receiver's buffer, usually 1 MB for all calls under way, of which one-way calls get half. " +
                "Pass bulk data by file descriptor"),
            (Errno.NotPermitted, false) when call.Request.HoldsDescriptor() => new(BinderStatus.FdsNotAllowed),
            (Errno.NotPermitted or Errno.AccessDenied, _) => new(BinderStatus.PermissionDenied, "a security module such as SELinux denied it"),
            (Errno.BadDescriptor, _) => new(BinderStatus.FailedTransaction, "a file descriptor in it is closed, or the descriptor table is full"),
            (Errno.Invalid, false) when call.Handle == 0 => new(BinderStatus.FailedTransaction,
                "the driver lets no process call a service manager that it runs itself, even through another open of the device; " +
                "or the manager asks for security contexts, which this kernel cannot give"),
            (Errno.NotSupported, false) => new(BinderStatus.FailedTransaction, "the receiver asks for security contexts, which this kernel cannot give"),
            (0, true) => new(BinderStatus.FailedTransaction,
                "the driver could not deliver the call or its reply. If either holds file descriptors, its receiver's descriptor table is full"),
            _ => new(BinderStatus.FailedTransaction, "the driver refused it. The kernel log (dmesg) may say why"),
        };
    }
}

internal readonly record struct OutgoingCall(uint Handle, uint Code, ParcelBuffer Request, bool OneWay);
