namespace Binder.Tests;

internal delegate int WriteReadHook(BinderDriver inner, ref WriteReadBlock block);

/// <summary>Counts a driver's system calls, and lets a test change them.</summary>
internal sealed class SpyDriver(BinderDriver inner) : BinderDriver
{
    private int _ioctls;
    private int _polls;

    public BinderDriver Inner => inner;

    public int Ioctls => Volatile.Read(ref _ioctls);

    public int Polls => Volatile.Read(ref _polls);

    public bool IsClosed { get; private set; }

    public bool HasNoDescriptors { get; set; }

    public WriteReadHook OnWriteRead { get; set; }

    /// <summary>Returns an errno to fail the ioctl with, or null to let it through.</summary>
    public Func<Ioctl, Span<byte>, int?> OnControl { get; set; }

    public override int WriteRead(ref WriteReadBlock block)
    {
        Interlocked.Increment(ref _ioctls);
        return OnWriteRead is { } hook ? hook(inner, ref block) : inner.WriteRead(ref block);
    }

    public override int Control(Ioctl request, Span<byte> argument)
    {
        Interlocked.Increment(ref _ioctls);
        return OnControl?.Invoke(request, argument) ?? inner.Control(request, argument);
    }

    public override bool Poll(int timeoutMilliseconds, CancellationToken cancellation)
    {
        Interlocked.Increment(ref _polls);
        return inner.Poll(timeoutMilliseconds, cancellation);
    }

    public override int Map(int size, out nint address) => inner.Map(size, out address);

    public override void Interrupt() => inner.Interrupt();

    public override int OpenEventDescriptor() =>
        HasNoDescriptors ? throw new BinderException(BinderStatus.NoMemory, "Too many open files.") : inner.OpenEventDescriptor();

    public override void SignalEventDescriptor(bool readable) => inner.SignalEventDescriptor(readable);

    public override void Close()
    {
        IsClosed = true;
        inner.Close();
    }
}
