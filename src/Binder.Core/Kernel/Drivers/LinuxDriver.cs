using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>The kernel's binder driver.</summary>
[SuppressMessage("Design", "CA1001", Justification = "Close releases them.")]
internal sealed class LinuxDriver : BinderDriver
{
    private const int PollIntervalWithoutEventFd = 10;

    [ThreadStatic]
    private static EventDescriptor? t_cancelled;

    private readonly int _device;
    private readonly int _duplicate;
    private readonly EventDescriptor _interrupted = new();
    private EventDescriptor? _signal;
    private int _epoll = -1;
    private nint _mapping;
    private int _mappingSize;

    private LinuxDriver(int device) => (_device, _duplicate) = (device, FileDescriptors.Duplicate(device));

    public static LinuxDriver OpenDevice(string path)
    {
        if (!Libc.IsAvailable)
        {
            throw new BinderException(BinderStatus.InvalidOperation,
                $"Cannot open '{path}': a binder device needs a 64-bit process on Linux. The address 'embedded:NAME' works anywhere.");
        }

        int device = Libc.Open(path, Libc.ReadWrite | Libc.CloseOnExec | Libc.NoControllingTerminal);
        if (device < 0)
        {
            throw CannotOpen(path, Marshal.GetLastPInvokeError());
        }

        var driver = new LinuxDriver(device);
        if (driver._duplicate < 0 || driver._interrupted.IsInvalid)
        {
            driver.Close();
            throw new BinderException(BinderStatus.NoMemory, $"Cannot open '{path}': this process has no file descriptors left. Raise 'ulimit -n'.");
        }

        return driver;
    }

    public static BinderException CannotOpen(string path, int errno) => errno switch
    {
        Errno.NoEntry => new(BinderStatus.NameNotFound,
            $"There is no binder device at '{path}'. Load the driver ('modprobe binder_linux devices=binder') or mount binderfs; " +
            "without a driver, use the address 'unix:PATH'."),
        Errno.AccessDenied or Errno.NotPermitted => new(BinderStatus.PermissionDenied,
            $"This user may not open '{path}'. Give it read and write access, for example with 'chmod 666' or a udev rule."),
        Errno.IsDirectory => new(BinderStatus.BadType, $"'{path}' is a directory, not a binder device. Name a device in it."),
        _ => new(BinderStatus.NoInit, $"Cannot open the binder device '{path}': {Libc.Describe(errno)}."),
    };

    public override int WriteRead(ref WriteReadBlock block) =>
        Libc.WriteRead(_device, (nuint)Ioctl.WriteRead, ref block) == -1 ? Marshal.GetLastSystemError() : 0;

    public override int Control(Ioctl request, Span<byte> argument) => Libc.ErrorOf(Libc.Ioctl(_device, (nuint)request, argument));

    public override int Map(int size, out nint address)
    {
        const int readOnly = 1, privateAndUnreserved = 0x4002;
        address = Libc.Map(0, (nuint)size, readOnly, privateAndUnreserved, _device, 0);
        int error = Libc.ErrorOf(address);
        (_mapping, _mappingSize) = error == 0 ? (address, size) : default;
        return error;
    }

    public override bool Poll(int timeoutMilliseconds, CancellationToken cancellation)
    {
        EventDescriptor? cancelled = cancellation.CanBeCanceled ? CancellationEvent() : null;
        if (cancellation.CanBeCanceled && cancelled is null && (uint)timeoutMilliseconds > PollIntervalWithoutEventFd)
        {
            timeoutMilliseconds = PollIntervalWithoutEventFd;
        }

        Span<Libc.PollEntry> entries = [new(_device), new(_interrupted.Number), new(cancelled?.Number ?? -1)];
        using (cancelled is null ? default : cancellation.UnsafeRegister(static flag => ((EventDescriptor)flag!).Set(true), cancelled))
        {
            _ = Libc.Poll(entries, (nuint)entries.Length, timeoutMilliseconds);
        }

        if (cancellation.IsCancellationRequested)
        {
            cancelled?.Set(false);
        }

        return entries[0].Returned != 0;
    }

    public override void Interrupt()
    {
        // The driver wakes its readers when any copy of the descriptor is closed. Replacing a spare copy needs no free slot.
        _ = Libc.DuplicateOnto(_device, _duplicate, Libc.CloseOnExec);
        _interrupted.Set(true);
    }

    public override int OpenEventDescriptor()
    {
        // The driver wakes only the thread that registered it with epoll, and not for work that this thread queued for itself.
        // A private epoll set settles the first here, and its eventfd covers the second.
        const int add = 1;
        ReadOnlySpan<uint> readable = [(uint)Libc.PollIn, 0, 0, 0];
        var signal = EventDescriptor.ForEventLoop();
        int epoll = Libc.EpollCreate(Libc.CloseOnExec);
        if (epoll < 0 || Libc.EpollControl(epoll, add, _device, readable) != 0 || Libc.EpollControl(epoll, add, signal.Number, readable) != 0)
        {
            string reason = Marshal.GetLastPInvokeErrorMessage();
            _ = epoll < 0 ? 0 : Libc.Close(epoll);
            signal.Dispose();
            throw new BinderException(BinderStatus.NoMemory, $"Cannot set up an event loop: {reason}.");
        }

        _signal = signal;
        return _epoll = epoll;
    }

    public override void SignalEventDescriptor(bool readable) => _signal?.Set(readable);

    public override void Close()
    {
        if (_mapping != 0)
        {
            _ = Libc.Unmap(_mapping, (nuint)_mappingSize);
        }

        foreach (int descriptor in (ReadOnlySpan<int>)[_epoll, _duplicate, _device])
        {
            _ = descriptor < 0 ? 0 : Libc.Close(descriptor);
        }

        _signal?.Dispose();
        _interrupted.Dispose();
    }

    /// <summary>One per thread that has made a cancellable call; its finalizer closes it after the thread has ended.</summary>
    private static EventDescriptor? CancellationEvent()
    {
        if (t_cancelled is null or { IsInvalid: true })
        {
            t_cancelled = new EventDescriptor();
        }

        return t_cancelled.IsInvalid ? null : t_cancelled;
    }
}
