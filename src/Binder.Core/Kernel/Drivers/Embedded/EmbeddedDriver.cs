using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>One process on an <see cref="EmbeddedDevice"/>. It speaks the kernel's command stream, less freezing, spam detection and priorities.</summary>
[SuppressMessage("Design", "CA1001", Justification = "Close releases it.")]
internal sealed partial class EmbeddedDriver(EmbeddedDevice device) : BinderDriver
{
    private readonly Dictionary<int, EmbeddedThread> _threads = [];
    private readonly List<EmbeddedThread> _idle = [];
    private readonly Queue<EmbeddedWork> _todo = new();
    private EmbeddedArea? _area;
    private EventDescriptor? _event;
    private uint _maxThreads;
    private uint _spawnedThreads;
    private bool _isSpawnRequested;
    private bool _isInterrupted;

    /// <summary>What other processes see as the sender.</summary>
    public CallerIdentity Identity { get; set; } = CallerIdentity.Self;

    /// <summary>What the kernel would list in debugfs.</summary>
    public (int Buffers, int Nodes, int References) Books
    {
        get
        {
            lock (device.Lock)
            {
                return (_area?.Buffers.Count ?? 0, _nodes.Count, _referencesByHandle.Count);
            }
        }
    }

    public override int WriteRead(ref WriteReadBlock block)
    {
        EmbeddedThread thread;
        lock (device.Lock)
        {
            thread = CurrentThread();
            if (Write(thread, ref block) is not 0 and var error)
            {
                return error;
            }
        }

        while (block.ReadSize != 0 && !TryRead(thread, ref block))
        {
            thread.Wake.Wait();
        }

        return 0;
    }

    public override int Control(Ioctl request, Span<byte> argument)
    {
        lock (device.Lock)
        {
            switch (request)
            {
                case Ioctl.Version:
                    MemoryMarshal.Write(argument, Protocol.Version);
                    return 0;
                case Ioctl.SetMaxThreads:
                    _maxThreads = MemoryMarshal.Read<uint>(argument);
                    return 0;
                case Ioctl.SetContextManager or Ioctl.SetContextManagerExt:
                    return BecomeContextManager(request == Ioctl.SetContextManager ? default : MemoryMarshal.Read<FlatObject>(argument));
                case Ioctl.ThreadExit:
                    if (_threads.Remove(Environment.CurrentManagedThreadId, out EmbeddedThread? thread))
                    {
                        ReleaseThread(thread);
                    }

                    return 0;
                case Ioctl.GetExtendedError:
                    MemoryMarshal.Write(argument, CurrentThread().LastError);
                    CurrentThread().LastError = default;
                    return 0;
                case Ioctl.GetNodeInfoForRef:
                    return GetNodeInfo(ref MemoryMarshal.AsRef<NodeInfo>(argument));
                default:
                    return Errno.Invalid;
            }
        }
    }

    public override int Map(int size, out nint address)
    {
        _area = new EmbeddedArea(size);
        address = _area.Address;
        return 0;
    }

    public override bool Poll(int timeoutMilliseconds, CancellationToken cancellation)
    {
        EmbeddedThread thread;
        lock (device.Lock)
        {
            thread = CurrentThread();
            if (HasWork(thread) || timeoutMilliseconds == 0 || _isInterrupted)
            {
                return HasWork(thread);
            }

            thread.Wake.Reset();
        }

        using (cancellation.UnsafeRegister(static wake => ((ManualResetEventSlim)wake!).Set(), thread.Wake))
        {
            thread.Wake.Wait(timeoutMilliseconds, CancellationToken.None);
        }

        return Poll(0, CancellationToken.None);
    }

    public override void Interrupt()
    {
        lock (device.Lock)
        {
            _isInterrupted = true;
            foreach (EmbeddedThread thread in _threads.Values)
            {
                thread.Wake.Set();
            }
        }
    }

    public override int OpenEventDescriptor()
    {
        lock (device.Lock)
        {
            _event = Libc.IsAvailable ? EventDescriptor.ForEventLoop() : throw new BinderException(BinderStatus.InvalidOperation, "An event loop needs Linux.");
            _event.Set(true);
            return _event.Number;
        }
    }

    public override void SignalEventDescriptor(bool readable) => _event?.Set(readable);

    public override void Close()
    {
        lock (device.Lock)
        {
            ReleaseNodes();
            foreach (EmbeddedThread thread in _threads.Values)
            {
                ReleaseThread(thread);
            }

            DropWork(_todo);
            foreach (EmbeddedBuffer buffer in _area?.Buffers.ToArray() ?? [])
            {
                FreeBuffer(buffer);
            }

            ReleaseReferences();
            _area?.Unmap();
            _event?.Dispose();
            (_area, _event) = (null, null);
        }

        device.Release();
    }

    private EmbeddedThread CurrentThread() =>
        CollectionsMarshal.GetValueRefOrAddDefault(_threads, Environment.CurrentManagedThreadId, out _) ??= new EmbeddedThread(this);

    private bool HasWork(EmbeddedThread thread) => thread.HasUrgentWork || (thread.TakesProcessWork && _todo.Count != 0);

    private void PostToProcess(EmbeddedWork work)
    {
        if (_idle.Count == 0)
        {
            _todo.Enqueue(work);
            _event?.Set(true);
            return;
        }

        EmbeddedThread thread = _idle[^1];
        _idle.RemoveAt(_idle.Count - 1);
        thread.Post(work);
    }
}
