using System.Diagnostics;
using System.Text.Json.Nodes;
using Sample;

namespace Binder.Cli.Tests;

public sealed class TopTests : SocketTest
{
    [Fact]
    public async Task Top_counts_every_call_of_a_known_load_and_ends_with_the_daemon()
    {
        using Child daemon = StartDaemon();
        IStore store = Server.Services.Get<IStore>("sample.store");
        using Child top = StartCtl("top", $"{daemon.Id}", "--json");
        List<JsonNode> samples = [];
        ReadUntil(() => samples.Count > 0);

        Task<string> held = store.WaitForAsync("key", 10_000).AsTask();
        for (int i = 0; i < 25; i++)
        {
            Assert.Throws<ServiceSpecificException>(() => store.Get("absent"));
        }

        ReadUntil(() => (int)samples[^1]["busyThreads"] == 1 || held.IsCompleted);
        Assert.True(held.IsCompleted || (int)samples[^1]["buffers"] == 1);
        for (int i = 0; i < 300; i++)
        {
            store.Put("key", "value");
        }

        await held;
        Assert.Null(store.WaitFor("absent", 100));
        ReadUntil(() => Calls("waitFor") >= 2);
        Assert.Equal((300, 25, 2), (Calls("put"), Calls("get"), Calls("waitFor")));
        Assert.Equal(25, Rows("get").Sum(row => (int)row["errors"].AsArray().Single(error => (string)error["type"] == "ServiceSpecific")["calls"]));
        Assert.InRange(Rows("waitFor").Max(row => (double)row["p99Microseconds"]), 90_000, Patience.TotalMicroseconds);
        Assert.Equal(16, (int)samples[^1]["threadLimit"]);

        JsonNode withErrors = Rows("get").First().Root.DeepClone();
        withErrors["methods"] = new JsonArray(Rows("get").First().DeepClone());
        Shaped("top", withErrors.ToJsonString());
        daemon.Signal("TERM");
        top.Finish().Success();

        IEnumerable<JsonNode> Rows(string method) => samples.SelectMany(sample => sample["methods"].AsArray()).Where(row => (string)row["method"] == $"sample.IStore/{method}");

        int Calls(string method) => Rows(method).Sum(row => (int)row["calls"]);

        void ReadUntil(Func<bool> condition) => Eventually(() =>
        {
            samples.Add(JsonNode.Parse(top.NextLine()));
            return condition();
        });
    }

    [Fact]
    public void Top_says_why_it_cannot_attach()
    {
        using var other = Process.Start("sleep", "100");
        try
        {
            Run("top", $"{other.Id}").Fails(1, "has to be a .NET program");
        }
        finally
        {
            other.Kill();
        }
    }
}
