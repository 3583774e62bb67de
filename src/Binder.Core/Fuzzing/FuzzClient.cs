using System.Runtime.ExceptionServices;
using Microsoft.Win32.SafeHandles;

namespace Binder.Fuzzing;

/// <summary>Stands in for another process, whose calls, replies and deaths all come from a fuzzer's input. docs/fuzzing.md gives the format.</summary>
internal sealed class FuzzClient
{
    public const int ObjectCount = 4;

    private const byte DumpCall = 0xFD;
    private const byte Death = 0xFE;
    private const byte WideCode = 0xFF;

    private static readonly CallerIdentity[] s_callers = [new(100, 1000), new(101, 1000), new(102, 0), new(null, null)];

    /// <summary>An asynchronous handler may call back from any thread.</summary>
    private readonly Lock _lock = new();
    private readonly FuzzInput _input;
    private readonly List<SafeFileHandle> _descriptors = [];
    private readonly Watch?[] _deaths = new Watch?[ObjectCount];
    private readonly bool[] _isDead = new bool[ObjectCount];
    private Exception? _failure;
    private int _references;

    public FuzzClient(FuzzInput input)
    {
        _input = input;
        Format = input.TakeFormat();
        Runtime = new BinderRuntime("the fuzzer", new BinderEndpointOptions { OnWarning = Note });
    }

    [Flags]
    private enum CallFlags : byte
    {
        OneWay = 0x04,
        NoToken = 0x08,
        GuardAtStart = 0x10,
    }

    public ParcelFormat Format { get; }

    public BinderRuntime Runtime { get; }

    /// <summary>The service's own object, which the client can send back to it.</summary>
    public LocalBinder? Service { get; set; }

    public void CallUntilInputEnds(LocalBinder service)
    {
        Service = service;
        while (!_input.IsEmpty && _failure is null)
        {
            (byte method, byte flags, uint code) = TakeHeader();
            if (method == Death)
            {
                Kill(flags % ObjectCount);
            }
            else
            {
                Call(service, code, (CallFlags)flags, s_callers[flags % s_callers.Length]);
            }
        }
    }

    /// <summary>The input's next Parcel, as a transport would deliver it.</summary>
    public ParcelReader TakeParcel(string? token = null, bool guardAtStart = false)
    {
        lock (_lock)
        {
            return ParcelScript.Deliver(this, _input, token, guardAtStart);
        }
    }

    public CallResult Answer(int number, bool oneWay, out ParcelReader reply)
    {
        lock (_lock)
        {
            bool isDead = _isDead[number] || (!oneWay && _input.IsEmpty);
            reply = isDead ? default : oneWay ? ParcelReader.Empty : TakeParcel();
            return isDead ? new CallResult(BinderStatus.DeadObject) : default;
        }
    }

    public Watch DeathOf(int number) => LazyInitializer.EnsureInitialized(ref _deaths[number], () => new Watch(Runtime));

    public void CountReference(int change) => Interlocked.Add(ref _references, change);

    public SafeFileHandle OpenDescriptor()
    {
        SafeFileHandle descriptor = File.OpenHandle("/dev/null", FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite);
        _descriptors.Add(descriptor);
        return descriptor;
    }

    /// <summary>Dies. Throws what the service threw, or gives the number of references and descriptors that it still holds.</summary>
    public int Exit()
    {
        for (int number = 0; number < ObjectCount; number++)
        {
            Kill(number);
        }

        Runtime.Stop();
        lock (_lock)
        {
            int held = Volatile.Read(ref _references) + _descriptors.Count(descriptor => !descriptor.IsClosed);
            _descriptors.ForEach(descriptor => descriptor.Dispose());
            if (_failure is not null)
            {
                ExceptionDispatchInfo.Throw(_failure);
            }

            return held;
        }
    }

    private (byte Method, byte Flags, uint Code) TakeHeader()
    {
        lock (_lock)
        {
            byte method = _input.TakeByte();
            return (method, _input.TakeByte(), method switch { DumpCall => MetaCodes.Dump, WideCode => _input.TakeWord(), _ => method });
        }
    }

    private void Call(LocalBinder service, uint code, CallFlags flags, CallerIdentity caller)
    {
        bool hasToken = code <= MetaCodes.LastUserCode && (flags & CallFlags.NoToken) == 0;
        using ParcelReader request = TakeParcel(hasToken ? service.InterfaceDescriptor : null, (flags & CallFlags.GuardAtStart) != 0);
        using ParcelWriter reply = Parcel.Create(Format);
        Runtime.Serve(service, code, (flags & CallFlags.OneWay) != 0, caller, request, reply.Buffer);
    }

    private void Kill(int number)
    {
        Volatile.Write(ref _isDead[number], true);
        DeathOf(number).PublishDeath();
    }

    private void Note(BinderWarning warning)
    {
        if (warning.Exception is not (null or BinderException))
        {
            Interlocked.CompareExchange(ref _failure, warning.Exception, null);
        }
    }
}
