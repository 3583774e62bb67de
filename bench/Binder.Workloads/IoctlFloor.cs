using System.Runtime.InteropServices;

namespace Binder.Benchmarks;

/// <summary>The floor under any call through the driver: three ioctls a round trip, with no Parcel, no object and no check.</summary>
/// <remarks>
/// The server is the device's context manager, so it needs a device of its own. It answers from the request's own buffer. The pointers are
/// to native memory that is never freed, to the stack, or to bytes that are pinned for the call.
/// </remarks>
public sealed unsafe class IoctlFloor
{
    /// <summary>The size of IEcho's requests before the arguments: the interface token.</summary>
    public const int TokenSize = 40;

    private const int ReadSize = 256;

    private readonly int _device;
    private readonly byte* _input = (byte*)NativeMemory.Alloc(ReadSize);
    private ulong _lastReply;

    public IoctlFloor(string path)
    {
        const int readOnly = 1, privateAndUnreserved = 0x4002;
        _device = Libc.Open(path, Libc.ReadWrite | Libc.CloseOnExec);
        Check(_device < 0 ? -1 : Libc.Map(0, 1 << 20, readOnly, privateAndUnreserved, _device, 0), $"Cannot open '{path}'");
    }

    public void BecomeServer() => Check(Libc.Ioctl(_device, (nuint)Ioctl.SetContextManager, stackalloc byte[4]), "Cannot become the device's manager");

    public void Serve()
    {
        var commands = new FreeAndSend { Send = Command.EnterLooper };
        TransactionData* call = Exchange(&commands.Send, sizeof(Command), Return.Transaction);
        while (true)
        {
            // The reply goes first, as it is copied from the buffer that is then freed.
            var reply = new SendAndFree { Send = Command.Reply, Free = Command.FreeBuffer, Buffer = call->Buffer };
            (reply.Data.Buffer, reply.Data.DataSize) = (call->Buffer, call->DataSize - TokenSize);
            call = Exchange(&reply, sizeof(SendAndFree), Return.Transaction);
        }
    }

    /// <summary>Gives the size of the reply.</summary>
    public int Call(byte[] request)
    {
        fixed (byte* bytes = request)
        {
            var commands = new FreeAndSend { Free = Command.FreeBuffer, Buffer = _lastReply, Send = Command.Transaction };
            (commands.Data.Code, commands.Data.Buffer, commands.Data.DataSize) = (1, (ulong)bytes, (ulong)request.Length);
            TransactionData* reply = _lastReply == 0
                ? Exchange(&commands.Send, sizeof(Command) + sizeof(TransactionData), Return.Reply)
                : Exchange(&commands, sizeof(FreeAndSend), Return.Reply);
            _lastReply = reply->Buffer;
            return (int)reply->DataSize;
        }
    }

    private static void Check(nint result, string failure)
    {
        if (result == -1)
        {
            throw new BenchmarkException($"{failure}: {Marshal.GetLastPInvokeErrorMessage()}.");
        }
    }

    private TransactionData* Exchange(void* commands, int size, Return wanted)
    {
        const int interrupted = 4;
        var block = new WriteReadBlock { WriteBuffer = (ulong)commands, WriteSize = (ulong)size, ReadBuffer = (ulong)_input, ReadSize = ReadSize };
        while (true)
        {
            block.ReadConsumed = 0;
            BenchmarkException.Require(
                Libc.WriteRead(_device, (nuint)Ioctl.WriteRead, ref block) == 0 || Marshal.GetLastSystemError() == interrupted, "The driver failed.");
            for (byte* next = _input; next < _input + block.ReadConsumed; next += 4 + Protocol.PayloadSize(*(uint*)next))
            {
                if (*(Return*)next == wanted)
                {
                    return (TransactionData*)(next + 4);
                }

                BenchmarkException.Require(*(Return*)next is Return.Noop or Return.TransactionComplete, "The driver did not deliver the call.");
            }
        }
    }

    [StructLayout(LayoutKind.Sequential, Pack = 4)]
    private struct FreeAndSend
    {
        public Command Free;
        public ulong Buffer;
        public Command Send;
        public TransactionData Data;
    }

    [StructLayout(LayoutKind.Sequential, Pack = 4)]
    private struct SendAndFree
    {
        public Command Send;
        public TransactionData Data;
        public Command Free;
        public ulong Buffer;
    }
}
