using System.IO.Pipes;
using System.Net.Sockets;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;
using static Binder.Tests.RawSocket;

namespace Binder.Tests;

/// <summary>A peer that breaks the protocol loses its own session, with a reason, and nobody else notices.</summary>
public sealed class BadPeerTests : SocketTest
{
    private readonly BinderEndpoint _server;
    private readonly IBinder _bystander;
    private readonly List<int> _posted = [];

    public BadPeerTests()
    {
        _server = Listen(
            new Scripted(Increment, (_, reply) => reply.WriteRaw(new byte[500_000]), (data, _) => _posted.Add(data.ReadInt32()), (data, _) => data.ReadBinder().Dispose()),
            options => options.MaxThreads = 0);
        _bystander = Connect(_server);
    }

    public static TheoryData<string, byte[]> BadMessages => new()
    {
        { "unknown command 3", Message(3, []) },
        { "1048577 bytes, and the limit is 1048576", Words(Transact, (1 << 20) + 1, 0, 0) },
        { "4294967295 bytes", Words(Reply, uint.MaxValue, 0, 0) },
        { "Transact command with an impossible size of 39", Message(Transact, new byte[39]) },
        { "Release command with an impossible size of 20", Message(Release, new byte[20]) },
        { "a reply to no call", ReplyWith([]) },
        { "called the address 3:7", Message(Transact, Words(3, 7, 1, 0, 0, 0, 0, 0, 0, 0)) },
        { "called the address 1:0", Message(Transact, Words(1, 0, 1, 0, 0, 0, 0, 0, 0, 0)) },
        { "called the address 0:0", Message(Transact, Words(0, 0, 0, 1, 0, 0, 0, 0, 0, 0)) },
        { "a Parcel of 8 bytes in a body of 4", Message(Transact, Words(3, 0, 1, 0, 0, 0, 8, 0, 0, 0, 0)) },
        { "a Parcel of 1 bytes in a body of 4", Message(Transact, Words(3, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0)) },
        { "at offset 4294967292", CallRoot(1, Words(1, 1, 0, 12), [uint.MaxValue - 3]) },
        { "at offset 2,", CallRoot(1, Words(1, 1, 0, 12), [2]) },
        { "at offset 8,", CallRoot(1, Words(0, 0, 1, 1), [8]) },
        { "at offset 4,", CallRoot(1, Words(1, 1, 1, 1, 12), [0, 4]) },
        { "at offset 0,", CallRoot(1, Words(1, 1, 0, 12, 1, 1, 1, 12), [16, 0]) },
        { "an object of type 9", CallRoot(1, Words(9, 0, 0, 0), [0]) },
        { "sent the address 3:9", CallRoot(1, Words(1, 3, 9, 12), [0]) },
        { "sent the address 5:0", CallRoot(1, Words(1, 5, 0, 12), [0]) },
        { "the file descriptor 0, which it did not send", CallRoot(1, Words(2, 0), [0]) },
        { "16385 objects in one message", CallRoot(1, [], new uint[16_385]) },
        { "released the address 3:0 by 2", Message(Release, Words(3, 0, 2, 0)) },
        { "released the address 1:4 by 1", Message(Release, Words(1, 4, 1, 0)) },
        { "two one-way calls with the number 5", [.. CallRoot(3, Words(0), oneWayNumber: 5), .. CallRoot(3, Words(0), oneWayNumber: 5)] },
    };

    public static TheoryData<string, byte[]> BadHandshakes => new()
    {
        { "does not speak RPC Binder", "GET / HTTP/1.1\r\n\r\n"u8.ToArray() },
        { "does not speak RPC Binder", Words(2, 0, 0, 0, 0x12345, 0) },
        { "a session id of 65535 bytes", Words(2, 0, 0, 0xFFFF0000) },
        { "start a session with an incoming connection", Words(2, 1, 0, 0) },
        { "descriptor mode 2", Words(2, 0x200, 0, 0, Init, 0) },
        { "join a session that has ended, never existed", [.. Words(2, 1, 0, 32 << 16), .. new byte[32]] },
    };

    [Theory]
    [MemberData(nameof(BadMessages), DisableDiscoveryEnumeration = true)]
    public void A_bad_message_ends_its_session(string reason, byte[] message)
    {
        RawSocket peer = Session();
        peer.Send(message);
        AssertEnded(peer, reason);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void A_message_of_odd_size_cannot_misalign_the_next(int size)
    {
        BinderEndpoint server = Listen(new Scripted((data, reply) => reply.WriteBoolean(ParcelBuffer.IsAligned(data.BorrowBytes()))));
        RawSocket peer = Own(StartSession(server.Address));
        peer.Send([.. CallRoot(1, new byte[size]), .. CallRoot(1, new byte[4096])]);
        Assert.Equal(ReplyWith(Words(1)), peer.ReadReply());
        Assert.Equal(ReplyWith(Words(1)), peer.ReadReply());
    }

    [Theory]
    [MemberData(nameof(BadHandshakes), DisableDiscoveryEnumeration = true)]
    public void A_bad_handshake_is_refused(string reason, byte[] bytes)
    {
        RawSocket peer = Own(RawSocket.Connect(_server.Address));
        peer.Send(bytes);
        AssertEnded(peer, reason);
    }

    [Theory]
    [InlineData("more file descriptors than its message lists")]
    [InlineData("has listed already")]
    [InlineData("where none belong")]
    [InlineData("in the middle of a message")]
    public void Descriptors_that_do_not_fit_their_message_are_closed(string reason)
    {
        RawSocket peer = Session();
        using var pipe = new AnonymousPipeServerStream(PipeDirection.In);
        byte[][] pieces = reason.Split(' ')[0] switch
        {
            "more" => [CallRoot(1, Words(0))],
            "has" => [CallRoot(1, Words(2, 0, 2, 0), [0, 8])],
            "where" => [Message(Release, Words(3, 0, 1, 0))],
            _ => [[0], [0], [0]],
        };

        Array.ForEach(pieces, piece => peer.Send(piece, pipe.ClientSafePipeHandle));
        pipe.DisposeLocalCopyOfClientHandle();

        AssertEnded(peer, reason);
        Assert.Equal(-1, pipe.ReadByte());
    }

    [Theory]
    [InlineData(1, BinderStatus.Ok)]
    [InlineData(2, BinderStatus.BadType)]
    public void From_version_2_a_binder_has_to_be_listed(uint version, BinderStatus status)
    {
        RawSocket peer = Own(StartSession(_server.Address, version));
        peer.Send(CallRoot(4, Words(1, 1, 0, 12)));
        Assert.Equal(status, peer.ReadStatus());
    }

    [Fact]
    public void A_newer_client_is_given_version_2()
    {
        RawSocket peer = Own(RawSocket.Connect(_server.Address));
        peer.Send(Words(0xF0000000, 0, 0, 0, Init, 0));
        Assert.Equal(Words(2, 0), peer.Read(8));
    }

    [Fact]
    public void One_way_calls_may_be_10000_ahead_of_their_turn_and_no_more()
    {
        RawSocket peer = Session(), flooder = Session();

        peer.Send([.. Enumerable.Range(0, 10_000).Reverse().SelectMany(i => CallRoot(3, Words((uint)i), oneWayNumber: (uint)i))]);
        Eventually(() => _posted.Count == 10_000);
        Assert.Equal(Enumerable.Range(0, 10_000), _posted);

        flooder.Send([.. Enumerable.Range(1, 10_001).SelectMany(i => CallRoot(3, Words(0), oneWayNumber: (uint)i))]);
        peer.Dispose();
        AssertEnded(flooder, "10000 one-way calls");
    }

    [Fact]
    public void Peers_that_stall_or_never_read_do_not_hold_the_only_thread()
    {
        for (int i = 0; i < 20; i++)
        {
            Own(RawSocket.Connect(_server.Address)).Send(Words(2, 0));
            Session().Send(CallRoot(1, new byte[100_000])[..50]);
            Session().Send([.. Enumerable.Repeat(CallRoot(2), 50).SelectMany(call => call)]);
        }

        Assert.Equal(2, _bystander.CallInt(1, 1, new CallOptions { Timeout = Patience }));
        Assert.Equal(3, Connect(_server).CallInt(1, 2));
        Assert.InRange(_server.Sockets.Host.Pool.ThreadCount, 1, 10);
    }

    [Fact]
    public void A_peer_that_reads_late_gets_every_reply_whole()
    {
        RawSocket peer = Session();
        peer.Send([.. CallRoot(2), .. CallRoot(2), .. CallRoot(1, Words(41))]);
        Assert.Equal(2, _bystander.CallInt(1, 1));

        Assert.Equal(ReplyWith(new byte[500_000]), peer.ReadReply());
        Assert.Equal(ReplyWith(new byte[500_000]), peer.ReadReply());
        Assert.Equal(ReplyWith(Words(42)), peer.ReadReply());
    }

    [Fact]
    public void Of_a_users_pending_handshakes_256_are_kept_and_the_oldest_is_dropped()
    {
        RawSocket[] pending = [.. Enumerable.Range(0, 257).Select(_ => Own(RawSocket.Connect(_server.Address)))];

        pending[0].AwaitEnd();

        Assert.All(pending[1..], peer =>
        {
            peer.Send(Words(1, 0, 0, 0, Init, 0));
            Assert.Equal(Words(1, 0), peer.Read(8));
        });
    }

    [Fact]
    public void A_session_takes_64_connections_each_way_and_outlives_one_more()
    {
        RawSocket peer = Session();
        byte[] id = peer.AskSessionId();
        Assert.NotEqual(id, Session().AskSessionId());

        Assert.All(Enumerable.Range(0, 64), _ => Assert.Equal(Words(Init, 0), Join(id).Read(8)));

        Assert.Null(Join(id).TryRead(1, out _));
        Assert.Equal(id, peer.AskSessionId());
    }

    [Fact]
    public void A_user_has_a_limited_number_of_sessions()
    {
        BinderEndpoint server = Listen(new Scripted(), options => options.MaxSessionsPerUser = 2);
        RawSocket first = Own(StartSession(server.Address));
        Connect(server);

        Assert.Contains("limit of sessions", Fails(BinderStatus.PermissionDenied, () => Connect(server)).Message);
        AwaitWarning("MaxSessionsPerUser");
        first.Dispose();
        Eventually(() => server.Sockets.Host.Sessions.Length == 1);
        Connect(server);
    }

    [Fact]
    public void A_connection_cut_at_any_byte_leaves_nothing_behind()
    {
        byte[] stream =
        [
            .. Words(2, 0x100, 0, 0, Init, 0), .. CallSession(0), .. CallRoot(1, Words(5, 1, 1, 0, 12), [4]),
            .. CallRoot(3, Words(1, 1, 1, 1, 12), [4], oneWayNumber: 1), .. Message(Release, Words(3, 0, 1, 0)),
        ];

        for (int length = 0; length <= stream.Length; length++)
        {
            using RawSocket peer = RawSocket.Connect(_server.Address);
            peer.Send(stream[..length]);
            peer.Socket.Shutdown(SocketShutdown.Send);
            peer.AwaitEnd();
        }

        AssertOnlyTheBystanderIsLeft();
        Assert.Empty(Warnings);
    }

    [Theory]
    [InlineData("chose version 3", 3, 1, 32)]
    [InlineData("offered 0 threads", 1, 0, 32)]
    [InlineData("a session id of 4 bytes", 1, 1, 4)]
    [InlineData("its length is more than the data holds", 1, 1, 1000)]
    public async Task A_client_refuses_a_bad_server(string reason, uint version, uint threads, uint idLength)
    {
        string path = NewPath();
        using Socket listener = RawSocket.Listen(new UnixDomainSocketEndPoint(path));
        Task<IBinder> root = OnThread(Open("unix:" + path).GetRootObject);

        Own(new RawSocket(listener.Accept())).Send([.. Words(version, 0), .. ReplyWith(Words(threads)), .. ReplyWith([.. Words(idLength), .. new byte[32]])]);

        Assert.Contains(reason, (await Assert.ThrowsAsync<BinderException>(() => root)).Message);
    }

    [Fact]
    public void A_bad_reply_fails_the_call_with_the_reason()
    {
        (SafeFileHandle near, SafeFileHandle far) = Pair(Posix.Stream);
        SocketCalls.Real.Send((int)far.DangerousGetHandle(), [
            .. Words(1, 0), .. ReplyWith(Words(1)), .. ReplyWith([.. Words(32), .. new byte[32]]), .. ReplyWith(Words(1, 3, 0, 12)), .. Message(Reply, Words(0)),
        ], default, default);
        IBinder root = Own(BinderEndpoint.OpenSocket(near, Options())).GetRootObject();

        Assert.Contains("shorter than its header", Assert.Throws<DeadObjectException>(() => root.Call(1)).Message);
    }

    [Fact]
    public void A_server_that_never_answers_is_a_time_out()
    {
        string path = NewPath();
        using Socket listener = RawSocket.Listen(new UnixDomainSocketEndPoint(path));

        Assert.Throws<BinderTimeoutException>(Open("unix:" + path, options => options.LookupTimeout = TimeSpan.FromMilliseconds(50)).GetRootObject);
    }

    private RawSocket Session() => Own(StartSession(_server.Address));

    private RawSocket Join(byte[] id)
    {
        RawSocket joined = Own(RawSocket.Connect(_server.Address));
        joined.Send([.. Words(2, 0x101, 0, 32 << 16), .. id]);
        return joined;
    }

    private void AssertEnded(RawSocket peer, string reason)
    {
        peer.AwaitEnd();
        AwaitWarning(reason);
        AssertOnlyTheBystanderIsLeft();
    }

    private void AssertOnlyTheBystanderIsLeft()
    {
        RpcHost host = _server.Sockets.Host;
        Eventually(() => (host.Sessions.Length, host.Runtime.LiveProxies, host.Runtime.CallsInFlight) == (1, 0, 0));
        Assert.Equal(2, _bystander.CallInt(1, 1));
    }
}
