using System.Runtime.InteropServices;

namespace Binder;

/// <summary>One open of a binder device: the seam is the kernel's own. State that the kernel keeps per thread is the calling thread's.</summary>
/// <remarks>Methods that return an <c>int</c> return 0 or an errno. None may be called after <see cref="Close"/>.</remarks>
internal abstract class BinderDriver
{
    public const string EmbeddedScheme = "embedded:";

    public static BinderDriver Open(string device) => device.StartsWith(EmbeddedScheme, StringComparison.Ordinal)
        ? EmbeddedDevice.Open(device[EmbeddedScheme.Length..])
        : LinuxDriver.OpenDevice(device);

    /// <summary>Runs the commands to write, then waits for something to read, if there is room for any.</summary>
    public abstract int WriteRead(ref WriteReadBlock block);

    /// <summary>Any other ioctl.</summary>
    public abstract int Control(Ioctl request, Span<byte> argument);

    public int Control<T>(Ioctl request, ref T argument)
        where T : unmanaged => Control(request, MemoryMarshal.AsBytes(new Span<T>(ref argument)));

    /// <summary>Maps the receive area, once. It is valid until <see cref="Close"/>.</summary>
    public abstract int Map(int size, out nint address);

    /// <summary>Waits until a read by this thread would not block. False after the time-out, a cancellation, <see cref="Interrupt"/>, or for no reason.</summary>
    public abstract bool Poll(int timeoutMilliseconds, CancellationToken cancellation);

    /// <summary>Makes the current or next read of every thread return. It is for shutting down: polls no longer wait after it.</summary>
    public abstract void Interrupt();

    /// <summary>A descriptor that is readable when this thread may have work. It belongs to the driver.</summary>
    public abstract int OpenEventDescriptor();

    /// <summary>Forces that descriptor to be readable, or stops doing so.</summary>
    public abstract void SignalEventDescriptor(bool readable);

    /// <summary>Unmaps and closes. To other processes this is death.</summary>
    public abstract void Close();
}
