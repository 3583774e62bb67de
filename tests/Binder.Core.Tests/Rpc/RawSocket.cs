using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

/// <summary>A peer that sends literal bytes. It builds its messages from the protocol's layout, not from the library's structures.</summary>
public sealed class RawSocket(Socket socket) : IDisposable
{
    public const uint Transact = 0;
    public const uint Reply = 1;
    public const uint Release = 2;
    public const uint Init = 0x00696363;

    public Socket Socket => socket;

    public static byte[] Words(params uint[] words) => MemoryMarshal.AsBytes(words.AsSpan()).ToArray();

    public static uint WordAt(byte[] bytes, int offset) => BitConverter.ToUInt32(bytes, offset);

    public static byte[] Message(uint command, byte[] body) => [.. Words(command, (uint)body.Length, 0, 0), .. body];

    /// <summary>A call to the server's first object, which is the root.</summary>
    public static byte[] CallRoot(uint code, byte[]? parcel = null, uint[]? table = null, uint? oneWayNumber = null) => Message(Transact,
        [.. Words(3, 0, code, oneWayNumber is null ? 0u : 1u, oneWayNumber ?? 0, 0, (uint)(parcel?.Length ?? 0), 0, 0, 0), .. parcel ?? [], .. Words(table ?? [])]);

    public static byte[] CallSession(uint code) => Message(Transact, Words(0, 0, code, 0, 0, 0, 0, 0, 0, 0));

    public static byte[] ReplyWith(byte[] parcel, params uint[] table) => Message(Reply, [.. Words(0, (uint)parcel.Length, 0, 0, 0), .. parcel, .. Words(table)]);

    public static RawSocket Connect(string address)
    {
        EndPoint target = address.Split(':', 2) is ["unix", var path] ? new UnixDomainSocketEndPoint(path) : IPEndPoint.Parse(address[4..]);
        var socket = new Socket(target.AddressFamily, SocketType.Stream, ProtocolType.Unspecified);
        socket.Connect(target);
        return new RawSocket(socket);
    }

    public static Socket Listen(EndPoint address)
    {
        var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Unspecified);
        socket.Bind(address);
        socket.Listen();
        return socket;
    }

    /// <summary>Starts a session with descriptors, and takes the root.</summary>
    public static RawSocket StartSession(string address, uint version = 2)
    {
        RawSocket raw = Connect(address);
        raw.Send([.. Words(version, 0x100, 0, 0, Init, 0), .. CallSession(0)]);
        Assert.Equal(Words(version, 0), raw.Read(8));
        raw.ReadReply();
        return raw;
    }

    public byte[] AskSessionId()
    {
        Send(CallSession(2));
        return ReadReply()[^32..];
    }

    public void Send(byte[] bytes, params SafeHandle[] descriptors)
    {
        int sent = descriptors.Length == 0 ? 0
            : SocketCalls.Real.Send((int)socket.Handle, bytes, default, [.. descriptors.Select(descriptor => (int)descriptor.DangerousGetHandle())]);
        Assert.True(sent >= 0, $"Error {-sent}");
        if (sent < bytes.Length)
        {
            socket.Send(bytes.AsSpan(sent));
        }
    }

    /// <summary>Null at the end of the stream. Descriptors are counted and closed.</summary>
    public byte[]? TryRead(int count, out int descriptors)
    {
        byte[] bytes = new byte[count];
        descriptors = 0;
        for (int have = 0, got; have < count; have += got)
        {
            Assert.True(socket.Poll(TimeSpan.FromSeconds(60), SelectMode.SelectRead), "The peer sent nothing.");
            got = SocketCalls.Real.Receive((int)socket.Handle, bytes.AsSpan(have), wait: false, takeDescriptors: true, out SafeFileHandle[]? received);
            descriptors += received?.Length ?? 0;
            Array.ForEach(received ?? [], descriptor => descriptor.Dispose());
            if (got <= 0)
            {
                return null;
            }
        }

        return bytes;
    }

    public byte[] Read(int count) => TryRead(count, out _) ?? throw new EndOfStreamException();

    public byte[] ReadMessage() => ReadMessage(out _);

    public byte[] ReadMessage(out int descriptors)
    {
        byte[] header = TryRead(16, out descriptors) ?? throw new EndOfStreamException();
        return [.. header, .. Read((int)WordAt(header, 4))];
    }

    /// <summary>The next message that is not a release.</summary>
    public byte[] ReadReply()
    {
        byte[] message;
        while (WordAt(message = ReadMessage(), 0) == Release)
        {
        }

        return message;
    }

    public BinderStatus ReadStatus() => (BinderStatus)WordAt(ReadReply(), 16);

    public void AwaitEnd()
    {
        while (TryRead(1, out _) is not null)
        {
        }
    }

    public void Dispose() => socket.Dispose();
}
