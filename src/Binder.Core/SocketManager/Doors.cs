using System.Runtime.InteropServices;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;

namespace Binder.SocketManager;

/// <summary>A provider's end of a private channel from one client, through which that client sends each connection that it needs.</summary>
/// <remarks>
/// The client makes every socket pair, so the kernel names it as the peer, and neither side needs an address or the manager again.
/// </remarks>
internal sealed class Door(int socket, CallerIdentity client, Doors doors) : ParkedSocket(socket)
{
    public CallerIdentity Client => client;

    /// <summary>Who made the pair; null if this is no door.</summary>
    public static CallerIdentity? MakerOf(SafeHandle door) => MakerOf(door, Posix.SequencedPackets);

    public override void OnReady(Worker worker, Readiness ready) => doors.TakeConnection(this);

    /// <summary>Reads one message. False if the door is to be closed. The connection is -1 if there was none to take.</summary>
    public bool TryReceive(SocketCalls calls, out int connection)
    {
        int count = calls.Receive(Socket, stackalloc byte[1], wait: false, takeDescriptors: true, out SafeFileHandle[]? descriptors);
        connection = descriptors is [var only] && MakerOf(only, Posix.Stream) is { } maker && maker.Uid == client.Uid ? SocketOptions.Detach(only) : -1;
        Array.ForEach(descriptors ?? [], static descriptor => descriptor.Dispose());
        return connection >= 0 || descriptors is [] || -count is PosixError.TryAgain or PosixError.Interrupted;
    }

    private static CallerIdentity? MakerOf(SafeHandle handle, int type)
    {
        int socket = (int)handle.DangerousGetHandle();
        return SocketOptions.FamilyOf(socket, type) == Posix.UnixFamily && SocketOptions.PeerOf(socket) is { Uid: not null } maker ? maker : null;
    }
}

/// <summary>The doors of one provider. They lead to one server.</summary>
internal sealed class Doors(RpcServer server) : IDisposable
{
    private readonly HashSet<Door> _doors = [];
    private readonly UserCounts _doorsOfUser = new();
    private bool _isDisposed;

    /// <summary>Takes the descriptor from the handle, unless it is refused.</summary>
    public void Add(SafeFileHandle handle)
    {
        if (Door.MakerOf(handle) is not { } client)
        {
            return;
        }

        int limit = server.Host.Runtime.Options.MaxSessionsPerUser;
        lock (_doors)
        {
            if (_doorsOfUser[client.Uid] < limit)
            {
                var door = new Door(SocketOptions.Detach(handle), client, this);
                _doors.Add(door);
                _doorsOfUser.Add(client.Uid, 1);
                ArmOrClose(door, isOpen: !_isDisposed);
                return;
            }
        }

        server.Host.WarnOfPeer($"A client ({client}) was refused: its user has {limit} sessions already (MaxSessionsPerUser).");
    }

    public void TakeConnection(Door door)
    {
        int connection = -1;
        lock (_doors)
        {
            if (_doors.Contains(door))
            {
                ArmOrClose(door, door.TryReceive(server.Host.Calls, out connection));
            }
        }

        if (connection >= 0)
        {
            server.Adopt(connection, Posix.UnixFamily, SocketOptions.PeerOf(connection));
        }
    }

    public void Dispose()
    {
        lock (_doors)
        {
            _isDisposed = true;
            Array.ForEach([.. _doors], door => ArmOrClose(door, isOpen: false));
        }

        server.Close();
    }

    private void ArmOrClose(Door door, bool isOpen)
    {
        if (!isOpen || !server.Host.Pool.Arm(door, Readiness.Readable))
        {
            _doors.Remove(door);
            _doorsOfUser.Add(door.Client.Uid, -1);
            server.Host.Pool.Forget(door);
            Posix.Close(door.Socket);
        }
    }
}

/// <summary>A client's end of a door.</summary>
internal sealed class DoorDialer(string name, CallerIdentity provider, int door) : Dialer
{
    private readonly Lock _lock = new();
    private bool _isClosed;

    public override string Name => name;

    /// <summary>The provider is as the manager saw it: on sockets that the client made, the kernel names only the client.</summary>
    public static DoorDialer Create(string name, CallerIdentity provider, out SafeFileHandle farEnd)
    {
        Posix.Pair ends = MakePair(Posix.SequencedPackets, name);
        farEnd = new SafeFileHandle(ends.Second, ownsHandle: true);
        return new DoorDialer(name, provider, ends.First);
    }

    public override CallerIdentity PeerOf(int socket) => provider;

    public override int Dial(in CallDeadline deadline)
    {
        Posix.Pair ends = MakePair(Posix.Stream, name);
        int sent;
        lock (_lock)
        {
            // It cannot be full: a session has fewer connections than a door has room for.
            sent = _isClosed ? -PosixError.ConnectionReset : SocketCalls.Real.Send(door, [0], default, [ends.Second]);
        }

        Posix.Close(ends.Second);
        if (sent == 1)
        {
            return ends.First;
        }

        Posix.Close(ends.First);
        throw -sent is PosixError.BrokenPipe or PosixError.ConnectionReset
            ? new DeadObjectException($"Cannot connect to {name}: its process is gone.")
            : PosixError.ToException(-sent, $"Cannot connect to {name}");
    }

    public override void Dispose()
    {
        lock (_lock)
        {
            if (!_isClosed)
            {
                _isClosed = true;
                Posix.Close(door);
            }
        }

        base.Dispose();
    }

    private static Posix.Pair MakePair(int type, string name) => Posix.SocketPair(Posix.UnixFamily, type | Posix.CloseOnExec, 0, out Posix.Pair ends) == 0
        ? ends
        : throw PosixError.ToException(Posix.LastError, $"Cannot connect to {name}");
}
