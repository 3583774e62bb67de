using System.Diagnostics;
using Interop;

namespace Binder.Aidl.Tests.Interop;

/// <summary>Our generated code against Android's, as aidl_peer in the folder BINDER_PEERS.</summary>
public sealed class PeerTests : IDisposable
{
    private readonly string _socket = Path.Join(Path.GetTempPath(), Path.GetRandomFileName());

    public void Dispose() => File.Delete(_socket);

    [Fact]
    public void Our_client_calls_libbinders_server_on_the_kernel()
    {
        using BinderEndpoint endpoint = OpenKernel(^1);
        using var peer = new Peer("server", "kernel", endpoint.Address);
        Assert.Equal("ready", peer.ReadLine());

        InteropClient.Check(endpoint.Services.Get<IInterop>("interop"));

        RecordedCallTests.AssertSameAsRecorded(peer.StopAndReadCalls());
    }

    [Fact]
    public void Libbinders_client_calls_our_server_on_the_kernel()
    {
        using BinderEndpoint endpoint = OpenKernel(^2);
        endpoint.Services.Add("interop", new InteropService());
        using var peer = new Peer("client", "kernel", endpoint.Address);

        RecordedCallTests.AssertSameAsRecorded(peer.ReadCallsOfPassingClient());
    }

    [Fact]
    public void Our_client_calls_libbinders_server_on_a_socket()
    {
        using var peer = new Peer("server", "rpc", _socket);
        using var endpoint = BinderEndpoint.Open($"unix:{_socket}");
        Assert.Equal("ready", peer.ReadLine());

        // libbinder cannot read a filled holder from a socket.
        InteropClient.Check(endpoint.GetRootObject<IInterop>(), withHolders: false);
    }

    [Fact]
    public void Libbinders_client_calls_our_server_on_a_socket()
    {
        Peer.Require();
        using var endpoint = BinderEndpoint.Listen($"unix:{_socket}", new InteropService());
        using var peer = new Peer("client", "rpc", _socket);

        Assert.Equal("passed", peer.ReadLine());
    }

    private static BinderEndpoint OpenKernel(Index device)
    {
        string[] devices = (Environment.GetEnvironmentVariable("BINDER_TEST_DEVICES") ?? "").Split(' ', StringSplitOptions.RemoveEmptyEntries);
        Assert.SkipWhen(devices.Length < 2, "Needs a binder driver: list two spare devices in BINDER_TEST_DEVICES.");
        return BinderEndpoint.OpenAsManager(devices[device]);
    }

    private sealed class Peer : IDisposable
    {
        private readonly Process _process;

        public Peer(params string[] arguments) =>
            _process = Process.Start(new ProcessStartInfo(Require(), arguments) { RedirectStandardOutput = true });

        public static string Require()
        {
            string path = Path.Join(Environment.GetEnvironmentVariable("BINDER_PEERS"), "aidl_peer");
            Assert.SkipUnless(File.Exists(path), "Set BINDER_PEERS to a folder that holds aidl_peer.");
            return path;
        }

        public string ReadLine() => _process.StandardOutput.ReadLine();

        public string[] StopAndReadCalls()
        {
            _process.Kill();
            return ReadToEnd();
        }

        public string[] ReadCallsOfPassingClient()
        {
            string[] lines = ReadToEnd();
            Assert.Equal("passed", lines.LastOrDefault());
            return lines[..^1];
        }

        public void Dispose()
        {
            _process.Kill();
            _process.Dispose();
        }

        private string[] ReadToEnd() => _process.StandardOutput.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries);
    }
}
