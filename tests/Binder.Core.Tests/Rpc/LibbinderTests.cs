namespace Binder.Tests;

/// <summary>Against libbinder itself, as the <c>echo_peer</c> in the folder that <c>BINDER_PEERS</c> names.</summary>
public sealed class LibbinderTests : SocketTest
{
    [Theory]
    [InlineData(0, 1)]
    [InlineData(1, 1)]
    [InlineData(1, 4)]
    public void Our_client_passes_against_its_server(int version, int threads)
    {
        (ChildProcess server, IBinder echo) = StartServer(version, threads);

        WireEcho.CheckAll(echo, descriptors: version > 0);

        Assert.Equal(version, SessionOf(echo).Version);
        server.Expect("post 7");
        server.Expect("post 8");
        Eventually(() => SessionOf(echo).Objects.Counts == (0, 1));
        Assert.Empty(Warnings);
    }

    [Theory]
    [InlineData(0, 0, 0)]
    [InlineData(1, 0, 1)]
    [InlineData(1, 2, 1)]
    [InlineData(1, 1, 0)]
    public void Its_client_passes_against_our_server(int version, int incoming, int descriptors)
    {
        var echo = new WireEcho();
        BinderEndpoint server = Listen(echo);

        ChildProcess client = Start(["client", "rpc", server.Address[5..], "100"],
            ("ECHO_RPC_VERSION", $"{version}"), ("ECHO_RPC_INCOMING", $"{incoming}"), ("ECHO_RPC_FDS", $"{descriptors}"));

        client.Expect(descriptors == 1 ? "checks ok" : "checks ok (without sizeOf)");
        Assert.Contains("echo65536 p50_us", client.Finish());
        Eventually(() => echo.Posted.Count == 2 && server.Sockets!.Host.Sessions.Length == 0);
        Assert.Equal([7, 8], echo.Posted);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(4, 0)]
    [InlineData(4, 16)]
    public async Task A_flood_of_one_way_calls_beside_other_calls_reaches_its_server_in_order(int threads, int incoming)
    {
        (ChildProcess server, IBinder echo) = StartServer(1, threads, options => options.MaxIncomingConnections = incoming);
        WireEcho.CheckAll(echo, descriptors: true);
        Task<int>[] others = [.. Enumerable.Range(0, 6).Select(_ => OnThread(() => Enumerable.Range(0, 200).Count(i => WireEcho.Add(echo, i, 1) == i + 1)))];

        for (int i = 9; i < 5000; i++)
        {
            while (Record.Exception(() => WireEcho.Post(echo, i)) is { } full)
            {
                Assert.Equal(BinderStatus.WouldBlock, ((BinderException)full).Status);
            }
        }

        Assert.All(await Task.WhenAll(others), right => Assert.Equal(200, right));
        for (int i = 7; i < 5000; i++)
        {
            server.Expect($"post {i}");
        }
    }

    [Fact]
    public void A_call_too_large_for_it_fails_alone()
    {
        (_, IBinder echo) = StartServer(1, 1);

        // The header, the token and the array's length take 72 of its 100,000 bytes.
        WireEcho.Echo(echo, WireEcho.Pattern(99_928));
        var error = Assert.Throws<TransactionTooLargeException>(() => WireEcho.Echo(echo, WireEcho.Pattern(99_929)));

        Assert.Contains("up to 100000 bytes", error.Message);
        Assert.Equal(3, WireEcho.Add(echo, 1, 2));
    }

    [Fact]
    public async Task Killing_its_server_is_a_death()
    {
        (ChildProcess server, IBinder echo) = StartServer(1, 1);
        Task death = echo.WaitForDeathAsync();

        server.Dispose();

        await death.WaitAsync(Patience);
        Assert.Equal(BinderStatus.DeadObject, echo.Ping());
    }

    private ChildProcess Start(string[] arguments, params (string, string)[] environment)
    {
        string program = Path.Combine(Environment.GetEnvironmentVariable("BINDER_PEERS") ?? "/nonexistent", "echo_peer");
        Assert.SkipUnless(File.Exists(program), "Set BINDER_PEERS to a folder that holds libbinder's echo_peer.");
        return Own(new ChildProcess(program, arguments, environment.ToDictionary()));
    }

    private (ChildProcess, IBinder) StartServer(int version, int threads, Action<BinderEndpointOptions>? change = null)
    {
        string path = NewPath();
        ChildProcess server = Start(["server", "rpc", path], ("ECHO_RPC_VERSION", $"{version}"), ("ECHO_RPC_THREADS", $"{threads}"));
        server.Expect("ready");
        return (server, Own(Open("unix:" + path, change).GetRootObject()));
    }
}
