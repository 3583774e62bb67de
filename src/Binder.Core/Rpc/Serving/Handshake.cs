using System.Runtime.InteropServices;

namespace Binder.Rpc;

/// <summary>The start of an accepted connection: a header, a session id if it joins one, and an init if the client will make the calls.</summary>
internal sealed class Handshake : ParkedSocket
{
    private readonly byte[] _bytes = new byte[ConnectionHeader.Size + RpcWire.SessionIdSize + RpcWire.Init.Length];
    private readonly RpcServer _server;
    private readonly bool _isUnix;
    private int _received;

    public Handshake(int socket, bool isUnix, CallerIdentity peer, RpcServer server)
        : base(socket)
    {
        (_isUnix, Peer, _server) = (isUnix, peer, server);
        Node = new LinkedListNode<Handshake>(this);
    }

    public LinkedListNode<Handshake> Node { get; }

    public CallerIdentity Peer { get; }

    public long Started { get; } = Environment.TickCount64;

    public ConnectionHeader Header => MemoryMarshal.Read<ConnectionHeader>(_bytes);

    public bool IsIncoming => (Header.Options & ConnectionHeader.Incoming) != 0;

    public ReadOnlySpan<byte> SessionId => _bytes.AsSpan(ConnectionHeader.Size, Header.SessionIdSize);

    public override void OnReady(Worker worker, Readiness ready) => _server.Continue(this);

    /// <summary>Gives <see cref="Received.Bytes"/> once all of it is here. It never reads further, as a call may follow at once.</summary>
    public Received Read()
    {
        int size;
        while ((size = Size()) > _received)
        {
            int count = _server.Host.Calls.Receive(Socket, _bytes.AsSpan(_received..size), wait: false, takeDescriptors: false, out _);
            if (count <= 0)
            {
                return -count is PosixError.TryAgain or PosixError.Interrupted ? Received.Nothing : Received.End;
            }

            _received += count;
        }

        return IsIncoming || RpcWire.IsInit(_bytes.AsSpan(size - RpcWire.Init.Length))
            ? Received.Bytes
            : throw new ProtocolViolation("does not speak RPC Binder");
    }

    private int Size()
    {
        if (_received < ConnectionHeader.Size)
        {
            return ConnectionHeader.Size;
        }

        ConnectionHeader header = Header;
        string? fault =
            header.SessionIdSize is not (0 or RpcWire.SessionIdSize) ? $"sent a session id of {header.SessionIdSize} bytes, so it does not speak RPC Binder"
            : header.SessionIdSize == 0 && IsIncoming ? "tried to start a session with an incoming connection"
            : header.DescriptorMode > (_isUnix ? ConnectionHeader.UnixDescriptors : 0) ? $"asked for descriptor mode {header.DescriptorMode}, which this socket lacks"
            : null;
        return fault is null ? ConnectionHeader.Size + header.SessionIdSize + (IsIncoming ? 0 : RpcWire.Init.Length) : throw new ProtocolViolation(fault);
    }
}
