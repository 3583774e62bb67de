using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>An open, mapped device, and the counts that keep it so.</summary>
/// <remarks>
/// A thread enters before it uses the driver, and each reply holds a count until it is freed. Shutting down refuses new entries; the
/// last count to go closes the device. So no thread ever uses a stale descriptor or reads an unmapped page.
/// </remarks>
[SuppressMessage("Design", "CA1001", Justification = "The area owns nothing; the driver unmaps it.")]
internal sealed class DeviceConnection
{
    private const long ShutDownBit = 1;
    private const long OneUse = 2;
    private const long OneBuffer = 1L << 32;

    // Starts with the owner's use.
    private long _state = OneUse;

    /// <summary>Takes the driver over, and closes it if the device is unusable.</summary>
    public DeviceConnection(BinderDriver driver, string device, int areaSize)
    {
        Driver = driver;
        int version = 0;
        uint enable = 1;
        nint address = 0;
        areaSize -= areaSize % Environment.SystemPageSize;
        BinderException? failure =
            Control(Ioctl.Version, ref version) != 0
                ? new(BinderStatus.BadType, $"'{device}' is not a binder device. Name one such as /dev/binder, or for a socket write 'unix:{device}'.")
            : version != Protocol.Version
                ? new(BinderStatus.InvalidOperation, $"'{device}' speaks binder protocol {version}, and this library speaks {Protocol.Version}. " +
                    "Use a kernel built without CONFIG_ANDROID_BINDER_IPC_32BIT.")
            : driver.Map(areaSize, out address) is not 0 and var error
                ? new(BinderStatus.NoMemory, $"Cannot map {areaSize} bytes of '{device}': {Libc.Describe(error)}.")
            : null;
        if (failure is not null)
        {
            driver.Close();
            throw failure;
        }

        Area = new ReceiveArea(address, areaSize);

        // Older kernels refuse this, and work without it.
        _ = Control(Ioctl.EnableOneWaySpamDetection, ref enable);
    }

    public BinderDriver Driver { get; }

    public ReceiveArea Area { get; }

    public bool IsShutDown => (Volatile.Read(ref _state) & ShutDownBit) != 0;

    /// <summary>Entries that have not exited, the owner's included.</summary>
    public int Uses => (int)((uint)Volatile.Read(ref _state) / OneUse);

    /// <summary>Replies that their callers have not disposed.</summary>
    public int HeldBuffers => (int)(Volatile.Read(ref _state) / OneBuffer);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryEnter()
    {
        long state;
        do
        {
            state = Volatile.Read(ref _state);
            if ((state & ShutDownBit) != 0)
            {
                return false;
            }
        }
        while (Interlocked.CompareExchange(ref _state, state + OneUse, state) != state);
        return true;
    }

    public void Exit() => Drop(OneUse);

    /// <summary>By a thread that has entered.</summary>
    public void HoldBuffer() => Interlocked.Add(ref _state, OneBuffer);

    public void DropBuffer() => Drop(OneBuffer);

    /// <summary>True for the first caller, who then ends the owner's use with <see cref="Exit"/>.</summary>
    public bool BeginShutDown() => (Interlocked.Or(ref _state, ShutDownBit) & ShutDownBit) == 0;

    /// <summary>By a thread that has entered. The block says how far the driver got, so repeating it as it stands sends nothing twice.</summary>
    public int WriteRead(ref WriteReadBlock block)
    {
        int error;
        do
        {
            error = Driver.WriteRead(ref block);
        }
        while (error != 0 && ShouldRetry(error));
        return error;
    }

    /// <summary>By a thread that has entered.</summary>
    public int Control<T>(Ioctl request, ref T argument)
        where T : unmanaged
    {
        int error;
        do
        {
            error = Driver.Control(request, ref argument);
        }
        while (error != 0 && ShouldRetry(error));
        return error;
    }

    /// <summary>Writes commands that need no answer, at once, from any thread. It waits for no other process, and after shutting down does nothing.</summary>
    /// <remarks>The unsafe block is sound because the span is pinned for as long as the driver reads it.</remarks>
    public unsafe int Send(ReadOnlySpan<byte> commands)
    {
        if (commands.IsEmpty || !TryEnter())
        {
            return 0;
        }

        fixed (byte* start = commands)
        {
            var block = new WriteReadBlock { WriteBuffer = (ulong)start, WriteSize = (ulong)commands.Length };
            int error;
            ulong before;
            do
            {
                before = block.WriteConsumed;
                error = WriteRead(ref block);
            }
            while (error == 0 && block.WriteConsumed < block.WriteSize && block.WriteConsumed != before);
            Exit();
            return error;
        }
    }

    /// <summary>Has an event loop look for work that the driver would not wake it for.</summary>
    public void NudgeEventLoop()
    {
        if (TryEnter())
        {
            Driver.SignalEventDescriptor(true);
            Exit();
        }
    }

    /// <summary>
    /// A lack of memory is waited out, as the kernel's own allocator does. Giving up would lose a count or a free: a handle would then
    /// name another object, or an object would never get its next one-way call.
    /// </summary>
    private bool ShouldRetry(int error)
    {
        if (error == Errno.NoMemory && !IsShutDown)
        {
            Thread.Sleep(1);
            return true;
        }

        return error == Errno.Interrupted;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Drop(long count)
    {
        if (Interlocked.Add(ref _state, -count) == ShutDownBit)
        {
            Driver.Close();
        }
    }
}
