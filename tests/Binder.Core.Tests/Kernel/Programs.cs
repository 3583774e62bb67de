namespace Binder.Tests;

/// <summary>Programs that are built apart from the tests, and given to them by path.</summary>
internal static class Programs
{
    public static string Echo => Given("BINDER_TEST_ECHO", "a published samples/Echo");

    public static string Peer(string name) => Path.Combine(Given("BINDER_PEERS", "a folder with libbinder's and libgbinder's programs"), name);

    public static ChildProcess Start(Device device, string program, params string[] arguments) =>
        device.Own(new ChildProcess(program, arguments, new Dictionary<string, string> { ["BINDER_DEVICE"] = device.Address }));

    public static void CheckEcho(Device device, string server, string client)
    {
        ChildProcess serving = Start(device, server, "server", "kernel", device.Address);
        serving.Expect("ready");
        Assert.Matches(
            @"^checks ok(\n(add|echo64|echo4096|echo65536) p50_us [\d.]+ (p90_us [\d.]+ )?p99_us [\d.]+ (p99\.9_us [\d.]+ max_us [\d.]+ )?calls_per_s \d+){4}$",
            Start(device, client, "client", "kernel", device.Address, "20").Finish());
        serving.Expect("post 7");
        serving.Expect("post 8");
    }

    private static string Given(string variable, string what)
    {
        string path = Environment.GetEnvironmentVariable(variable);
        Assert.SkipWhen(string.IsNullOrEmpty(path), $"Needs {what} in {variable}.");
        return path;
    }
}
