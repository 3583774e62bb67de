using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Microsoft.Win32.SafeHandles;

namespace Binder.Cli.Tests;

public sealed class CallTests : SocketTest
{
    private static readonly string[] s_interop = ["--aidl", Beside("interop/IInterop.aidl")];

    private readonly ConcurrentQueue<string> _requests = new();

    [Fact]
    public void A_call_by_code_takes_the_arguments_of_service_call()
    {
        Publish("a.I", "0000000003000000");
        string output = Ctl(
            "call", "target", "7", "i32", "-2", "i32", "0xffffffff", "i64", "4294967296", "f", "1.5", "d", "-2", "s16", "@é", "s16", "", "null",
            "intent", "action=a", "launchFlags=5", "categories=b,c").Success();

        Assert.Equal("Result: Parcel(\t00000000 00000003   '........')", output);
        Assert.Equal(
            "7 feffffff ffffffff 0000000001000000 0000c03f 00000000000000c0 020000004000e90000000000 0000000000000000 0000000000000000".Replace(" ", "") +
            "0100000061000000 ffffffff ffffffff 05000000 ffffffff 02000000 0100000062000000 0100000063000000 ffffffff".Replace(" ", ""),
            _requests.Single().Replace(" ", ""));
    }

    [Fact]
    public void Files_arrive_as_descriptors()
    {
        Server.Services.Add("sizes", new Scripted("a.I", (_, data, reply) =>
        {
            data.EnforceInterface("a.I");
            while (data.Remaining > 0)
            {
                using SafeFileHandle file = data.ReadFileDescriptor();
                reply.WriteInt64(RandomAccess.GetLength(file));
            }
        }));
        string path = Beside("IStore.aidl");
        long size = new FileInfo(path).Length;
        using var call = new Child("binderctl",
            ["call", "sizes", "1", "fd", path, "afd", path, "nfd", "9", "--as", "long,long,long", "--json", "--timeout", "60", "-a", Address], shell: "exec \"$@\" 9<\"$7\"");

        Assert.Equal([size, size, size], Shaped("call by code", call.Finish().Success())["values"].AsArray().Select(value => (long)value));
        Ctl("call", "sizes", "1", "nfd", "4").Fails(2, "not started with descriptor 4");
    }

    [Fact]
    public void A_typed_call_sends_and_reads_what_libbinder_does()
    {
        (string request, string reply) = Recorded.Call(8);
        Publish("interop.IInterop", reply);
        JsonNode answer = Shaped("call by method", Ctl(["call", "target", "reverse", "[[1, 2, 3], 2, [8]]", "--json", .. s_interop]).Success());

        Assert.Equal($"8 {request}", _requests.Single());
        Assert.Equal(("[3,2,1]", "[8,9]"), (answer["result"].ToJsonString(), answer["out"]["grown"].ToJsonString()));
    }

    [Fact]
    public void A_typed_call_passes_services_and_can_be_one_way()
    {
        using var posted = new BlockingCollection<(int, IBinder)>();
        var target = new Scripted("interop.IInterop", (_, data, _) =>
        {
            data.ReadInterfaceToken();
            posted.Add((data.ReadInt32(), data.ReadBinder()));
        });
        Server.Services.Add("target", target);

        Assert.Empty(Ctl(["call", "target", "post", "[6, \"target\"]", .. s_interop]).Success());
        Assert.True(posted.TryTake(out (int, IBinder) arguments, Patience));
        Assert.Equal((6, target), arguments);
    }

    [Fact]
    public void A_services_exception_fails_the_call()
    {
        Server.Services.Add("target", new Scripted("interop.IInterop", (_, _, _) => throw new ServiceSpecificException(42, "no\u001b[H")));
        Assert.StartsWith("Result: Parcel(", Ctl("call", "target", "1").Fails(1, "error 42", @"no\u001b[H").Output);
        Assert.Equal(42, (int)Shaped("call that fails", Ctl(["call", "target", "fail", "--json", .. s_interop]).Fails(1, "IInterop.fail").Output)["status"]["serviceSpecific"]);
        Ctl("bench", "target", "1").Fails(1, "error 42");
    }

    [Fact]
    public void A_typed_call_that_does_not_fit_is_not_sent()
    {
        Publish("sample.IStore", "");
        Ctl(["call", "target", "fail", .. s_interop]).Fails(1, "'sample.IStore'", "interop.IInterop");
        Ctl("call", "target", "put", "[\"a\", 1]", "--aidl", Beside("IStore.aidl")).Fails(2, "For value, give a string, not 1");
        Assert.Empty(_requests);
    }

    [Theory]
    [InlineData("call", "Call 1 to a.I failed (TimedOut)")]
    [InlineData("bench", "After 0 calls, one got no reply")]
    public void A_stuck_call_ends_at_the_timeout(string command, string error)
    {
        using var release = new ManualResetEventSlim();
        Server.Services.Add("stuck", new Scripted("a.I", (_, _, _) => release.Wait()));
        try
        {
            WithShortTimeout(timeout => Ctl(command, "stuck", "1", "--timeout", timeout), result => result.Errors.Contains(error)).Fails(1);
        }
        finally
        {
            release.Set();
        }
    }

    [Fact]
    public void Bench_makes_exactly_the_calls_that_it_reports()
    {
        Publish("a.I", "00000000");
        JsonNode report = Shaped("bench", Ctl("bench", "target", "3", "i32", "1", "-n", "500", "--json").Success());
        double[] ranks = [.. report["microseconds"].AsObject().Skip(1).Select(rank => (double)rank.Value)];

        Assert.Equal(Enumerable.Repeat("3 01000000", 500), _requests);
        Assert.Equal((500, 500), ((int)report["calls"], report["histogram"].AsArray().Sum(bucket => (int)bucket["calls"])));
        Assert.Equal(ranks.Order(), ranks);
    }

    [Fact]
    public void Percentiles_and_buckets_are_exact()
    {
        var latencies = new Calls.Latencies(Enumerable.Range(1, 1000).Reverse().Select(milliseconds => milliseconds * System.Diagnostics.Stopwatch.Frequency / 1000));
        Assert.Equal([0.001, 0.5, 0.99, 0.999, 1], new[] { 0, 500, 990, 999, 1000 }.Select(latencies.Permille));
        Assert.Equal([1, 1, 3, 5, 10, 30, 50, 100, 300, 500], latencies.Histogram().Select(bucket => bucket.Count));
    }

    /// <summary>Records each request after its token.</summary>
    private void Publish(string descriptor, string replyHex) => Server.Services.Add("target", new Scripted(descriptor, (code, data, reply) =>
    {
        data.EnforceInterface(descriptor);
        _requests.Enqueue($"{code} {Convert.ToHexStringLower(data.BorrowRaw(data.Remaining))}");
        reply.WriteRaw(Convert.FromHexString(replyHex));
    }));
}
