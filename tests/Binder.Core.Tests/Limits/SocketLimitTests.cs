using System.Net.Sockets;
using System.Reflection;
using Binder.Rpc;
using Microsoft.Win32.SafeHandles;
using static Binder.Tests.RawSocket;

namespace Binder.Tests;

/// <summary>The limits of sockets that the tests in Rpc/ do not reach.</summary>
public sealed class SocketLimitTests : SocketTest
{
    [Theory]
    [InlineData(1, 100_000)]
    [InlineData(2, 600 << 10)]
    public void A_peer_that_names_no_size_is_sent_what_libbinder_takes(uint version, uint limit)
    {
        const uint header = 20;
        RawSocket peer = Own(StartSession(Listen(new Scripted((data, reply) => reply.WriteRaw(new byte[data.ReadInt32()]))).Address, version));
        peer.Send([.. CallRoot(1, Words(limit - header)), .. CallRoot(1, Words(limit - header + 4))]);
        Assert.Equal(limit, WordAt(peer.ReadReply(), 4));
        Assert.Equal(BinderStatus.TooLarge, peer.ReadStatus());
    }

    [Theory]
    [InlineData(4, 4096)]
    [InlineData(200_000, 4)]
    public void One_way_calls_are_left_in_the_socket_once_4096_or_1_MiB_wait(int size, int waiting)
    {
        Gate gate = NewGate();
        BinderEndpoint server = Listen(new Scripted((_, _) => gate.Pass()));
        RawSocket peer = Own(StartSession(server.Address));
        Task sending = OnThread(() => peer.Send([.. Enumerable.Range(0, waiting + 1).SelectMany(i => CallRoot(1, new byte[size], oneWayNumber: (uint)i))]));

        Eventually(() => server.Sockets.Host.Runtime.CallsInFlight >= waiting);
        Thread.Sleep(100);
        Assert.Equal(waiting, server.Sockets.Host.Runtime.CallsInFlight);
        gate.Dispose();
        Eventually(() => gate.Arrived == waiting + 1 && sending.IsCompletedSuccessfully);
    }

    [Fact]
    public void One_way_calls_ahead_of_their_turn_may_be_32_of_the_largest_size()
    {
        RawSocket peer = Own(StartSession(Listen(new Scripted(Nothing)).Address));
        byte[] largest = new byte[1_000_000];
        for (uint number = 1; number <= 32; number++)
        {
            peer.Send(CallRoot(1, largest, oneWayNumber: number));
        }

        peer.Send(CallRoot(1));
        Assert.Equal(BinderStatus.Ok, peer.ReadStatus());
        peer.Send(CallRoot(1, oneWayNumber: 33));
        peer.AwaitEnd();
        AwaitWarning("32 one-way calls");
    }

    [Fact]
    public void Of_all_users_pending_handshakes_1024_are_kept()
    {
        RpcServer server = NewServer();
        RawSocket[] pending = [.. Enumerable.Range(0, 1025).Select(user => Knock(server, (uint)user))];
        pending[0].AwaitEnd();
        AssertLetIn(pending[1]);
        server.Close();
    }

    [Fact]
    public void A_handshake_is_dropped_after_10_seconds_when_another_comes()
    {
        RpcServer server = NewServer();
        (RawSocket old, RawSocket young) = (Knock(server, 1), Knock(server, 1));
        const BindingFlags hidden = BindingFlags.Instance | BindingFlags.NonPublic;
        var handshakes = (LinkedList<Handshake>)typeof(RpcServer).GetField("_handshakes", hidden).GetValue(server);
        FieldInfo started = typeof(Handshake).GetField($"<{nameof(Handshake.Started)}>k__BackingField", hidden);
        long now = Environment.TickCount64;
        started.SetValue(handshakes.First.Value, now - 10_001);
        started.SetValue(handshakes.Last.Value, now - 9_000);

        Knock(server, 2);
        bool wasInTime = Environment.TickCount64 - now <= 1000;
        old.AwaitEnd();
        if (wasInTime)
        {
            AssertLetIn(young);
        }

        server.Close();
    }

    [Fact]
    public void Peers_cause_20_warnings_a_second()
    {
        RpcHost host = Listen(new Scripted()).Sockets.Host;

        // One burst that falls within a fresh second is the proof.
        Eventually(() =>
        {
            Warnings.Clear();
            long second = Environment.TickCount64 / 1000;
            for (int i = 0; i < 21; i++)
            {
                host.WarnOfPeer("bad");
            }

            return Warnings.Count == 20 && second == Environment.TickCount64 / 1000;
        });
    }

    [Fact]
    public void Malformed_requests_cause_20_warnings_a_second_and_are_all_refused()
    {
        RawSocket peer = Own(StartSession(Listen(new Scripted((data, _) => data.ReadInt32())).Address));
        Eventually(() =>
        {
            Warnings.Clear();
            long second = Environment.TickCount64 / 1000;
            for (int i = 0; i < 21; i++)
            {
                peer.Send(CallRoot(1));
                Assert.Equal(BinderStatus.NotEnoughData, peer.ReadStatus());
            }

            return Warnings.Count == 20 && second == Environment.TickCount64 / 1000;
        });
    }

    private static void AssertLetIn(RawSocket peer)
    {
        peer.Send(Words(1, 0, 0, 0, Init, 0));
        Assert.Equal(Words(1, 0), peer.Read(8));
    }

    private RpcServer NewServer() => new(Listen(new Scripted()).Sockets.Host, new Scripted());

    private RawSocket Knock(RpcServer server, uint user)
    {
        (SafeFileHandle near, SafeFileHandle far) = Pair(Posix.Stream);
        server.Adopt(SocketOptions.Detach(far), Posix.UnixFamily, new CallerIdentity(1, user));
        return Own(new RawSocket(new Socket(new SafeSocketHandle(SocketOptions.Detach(near), ownsHandle: true))));
    }
}
