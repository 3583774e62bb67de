using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

/// <summary>Plays one side of a session between two libbinder processes, and expects the other side's bytes from this library.</summary>
public sealed partial class RecordedSessionTests : SocketTest
{
    [Theory]
    [InlineData("rpc-session-v0.txt", 0, 1)]
    [InlineData("rpc-session-v1.txt", 1, 1)]
    [InlineData("rpc-session-v1-multi.txt", 1, 2)]
    public void The_server_answers_as_libbinder_did(string file, int version, int threads)
    {
        var echo = new WireEcho();
        BinderEndpoint server = Listen(echo, options => (options.MaxRpcVersion, options.MaxThreads) = (version, threads - 1));

        Play(Load(file), asClient: true, () => Own(RawSocket.Connect(server.Address)));

        Eventually(() => echo.Posted.Count == 2);
        Assert.Equal([7, 8], echo.Posted);
        Assert.Empty(Warnings);
    }

    [Theory]
    [InlineData("rpc-session-v0.txt", false)]
    [InlineData("rpc-session-v1.txt", true)]
    public async Task The_client_calls_as_libbinder_did(string file, bool descriptors)
    {
        string path = NewPath();
        using Socket listener = RawSocket.Listen(descriptors ? new UnixDomainSocketEndPoint(path) : new IPEndPoint(IPAddress.Loopback, 0));
        BinderEndpoint client = Open(descriptors ? "unix:" + path : $"tcp:{listener.LocalEndPoint}",
            options => (options.MaxRpcVersion, options.MaxIncomingConnections) = (1, 0));
        Task<bool> calls = OnThread(() =>
        {
            WireEcho.CheckAll(client.GetRootObject(), descriptors);
            return true;
        });

        Play(Load(file), asClient: false, () => Own(new RawSocket(listener.Accept())));

        await calls.WaitAsync(Patience);
        Assert.Empty(Warnings);
    }

    private static List<Step> Load(string file)
    {
        List<Step> steps = [];
        using var text = new StreamReader(typeof(RecordedSessionTests).Assembly.GetManifestResourceStream(file)!);
        foreach (string line in text.ReadToEnd().Split('\n'))
        {
            string content = line.Split('#')[0].Trim();
            if (Title().Match(line) is { Success: true } title)
            {
                steps.Add(new Step(title.Groups[1].Value, title.Groups[2].Value == "client", title.Groups[3].Value, []));
            }
            else if (content.Length != 0)
            {
                steps[^1].Bytes.AddRange(content == "... 65536 bytes" ? WireEcho.Pattern(65536) : Convert.FromHexString(content.Replace(" ", "")));
            }
        }

        return steps.FindAll(step => step.Title != "end of stream");
    }

    /// <summary>Releases may be gathered and may take any connection, so they are compared by their sums; all else byte for byte.</summary>
    private static void Play(List<Step> steps, bool asClient, Func<RawSocket> connect)
    {
        Dictionary<string, RawSocket> connections = [];
        Dictionary<ulong, long> unreleased = [];
        byte[] sessionId = [];
        foreach (Step step in steps)
        {
            RawSocket socket = connections.GetValueOrDefault(step.Connection) ?? (connections[step.Connection] = connect());
            byte[] bytes = [.. step.Bytes];
            if (step.FromClient == asClient)
            {
                using SafeFileHandle file = WireEcho.FileOfSize(12345);
                socket.Send(step.Title == "connection header" ? [.. bytes[..16], .. sessionId] : bytes, step.HasDescriptor ? [file] : []);
            }
            else if (step.Title.StartsWith("DEC_STRONG", StringComparison.Ordinal))
            {
                Count(bytes, +1);
            }
            else if (step.Title.Split(' ')[0] is "TRANSACT" or "REPLY")
            {
                byte[] actual;
                int descriptors;
                while (RawSocket.WordAt(actual = socket.ReadMessage(out descriptors), 0) == RawSocket.Release)
                {
                    Count(actual, -1);
                }

                if (step.Title == "REPLY to GET_SESSION_ID")
                {
                    bytes = [.. bytes[..^32], .. sessionId = actual[^32..]];
                }

                Assert.Equal($"{step.Title}: {Convert.ToHexString(bytes)}", $"{step.Title}: {Convert.ToHexString(actual)}");
                Assert.Equal(step.HasDescriptor ? 1 : 0, descriptors);
            }
            else
            {
                Assert.Equal(bytes, socket.Read(bytes.Length));
            }
        }

        Eventually(() =>
        {
            foreach (RawSocket socket in connections.Values.Where(socket => socket.Socket.Available != 0))
            {
                Count(socket.ReadMessage(), -1);
            }

            return unreleased.Values.All(amount => amount == 0);
        });

        void Count(byte[] release, int sign)
        {
            Assert.Equal([.. RawSocket.Words(2, 16, 0, 0), .. release[16..28], 0, 0, 0, 0], release);
            ulong address = BitConverter.ToUInt64(release, 16);
            unreleased[address] = unreleased.GetValueOrDefault(address) + (sign * RawSocket.WordAt(release, 24));
        }
    }

    [GeneratedRegex(@"^\[(\d)\] (client|server) -> \w+: (.*)$")]
    private static partial Regex Title();

    private sealed record Step(string Connection, bool FromClient, string Title, List<byte> Bytes)
    {
        public bool HasDescriptor => Title.Contains("SCM_RIGHTS", StringComparison.Ordinal);
    }
}
