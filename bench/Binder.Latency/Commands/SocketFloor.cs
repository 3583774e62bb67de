using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Binder.Benchmarks;

/// <summary>The floor under any RPC on a Unix socket: one send and one receive on each side. A message starts with its length.</summary>
internal sealed partial class SocketFloor(Socket socket, bool spins) : IDisposable
{
    private const int DontWait = 0x40, NoSignal = 0x4000;
    private const int Interrupted = 4, TryAgain = 11;

    private readonly int _descriptor = (int)socket.Handle;
    private readonly byte[] _buffer = new byte[1 << 20];

    /// <summary>Gives what serves one client.</summary>
    public static ThreadStart Listen(string address, bool spins)
    {
        var listener = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        listener.Bind(EndPointOf(address));
        listener.Listen();
        return () =>
        {
            using var floor = new SocketFloor(listener.Accept(), spins);
            while (floor.Receive() is > 0 and var length)
            {
                floor.Send(floor._buffer.AsSpan(0, length));
            }
        };
    }

    public static SocketFloor Connect(string address, bool spins)
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        socket.Connect(EndPointOf(address));
        return new SocketFloor(socket, spins);
    }

    public int Call(byte[] request)
    {
        Send(request);
        BenchmarkException.Require(Receive() == request.Length, "The server did not echo the message, which may have 1 MiB at most.");
        return request.Length;
    }

    public void Dispose() => socket.Dispose();

    private static UnixDomainSocketEndPoint EndPointOf(string address) => address.Split(':', 2) is ["unix", var path]
        ? new(path.StartsWith('@') ? $"\0{path[1..]}" : path)
        : throw new BenchmarkException("The socket floor needs a unix: address.");

    [LibraryImport("libc", EntryPoint = "send")]
    private static partial nint Send(int socket, ReadOnlySpan<byte> bytes, nint length, int flags);

    [LibraryImport("libc", EntryPoint = "recv", SetLastError = true)]
    private static partial nint Receive(int socket, Span<byte> bytes, nint length, int flags);

    private void Send(ReadOnlySpan<byte> message) =>
        BenchmarkException.Require(Send(_descriptor, message, message.Length, NoSignal) == message.Length, "The socket was closed.");

    /// <summary>The message's length, or 0 at the end.</summary>
    private int Receive()
    {
        int have = 0;
        while (have < sizeof(int) || have < MemoryMarshal.Read<int>(_buffer))
        {
            int count = (int)Receive(_descriptor, _buffer.AsSpan(have), _buffer.Length - have, spins ? DontWait : 0);
            if (count == 0 || (count < 0 && Marshal.GetLastPInvokeError() is not (Interrupted or TryAgain)))
            {
                return 0;
            }

            have += Math.Max(count, 0);
        }

        return have;
    }
}
