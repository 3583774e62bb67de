using System.CommandLine;

namespace Binder.Benchmarks;

/// <summary>The commands that run until they are stopped.</summary>
internal static class ServeCommand
{
    public static Command Create()
    {
        var borrow = new Option<bool>("--borrow") { Description = "Use the zero-copy stub." };
        Option<int> threads = Options.Number("--max-threads", new BinderEndpointOptions().MaxThreads, "BinderEndpointOptions.MaxThreads.");
        Option<int> block = Options.Number("--block", 0, "Milliseconds that 'add' sleeps, as if it waited for a device. Not with --borrow.");
        Option<int> garbage = Options.Number("--garbage", 0, "Megabytes a second that another thread allocates, as the rest of a daemon would.");
        return new Command("serve", "Serves bench.IEcho.") { Options.Address, Options.Name, Options.Spin, borrow, threads, block, garbage }.Does(given =>
        {
            Garbage.WarmHeap();
            var options = new BinderEndpointOptions { SpinTime = TimeSpan.FromMicroseconds(given.GetValue(Options.Spin)), MaxThreads = given.GetValue(threads) };
            LocalBinder service = EchoEndpoints.NewService(given.GetValue(borrow), TimeSpan.FromMilliseconds(given.GetValue(block)));
            using BinderEndpoint endpoint = EchoEndpoints.Serve(given.GetRequiredValue(Options.Address), service, given.GetValue(Options.Name), options);
            if (given.GetValue(garbage) is > 0 and var megabytes)
            {
                Garbage.Start(megabytes);
            }

            Child.ServeUntilStopped(endpoint.Address);
        });
    }

    public static Command CreateManager() => new Command("manager", "Is the service manager of a device or a Unix socket.") { Options.Address }.Does(given =>
    {
        using var endpoint = BinderEndpoint.OpenAsManager(given.GetRequiredValue(Options.Address), new ServiceManagerOptions { MaxNamesPerUser = 100_000 });
        Child.ServeUntilStopped(endpoint.Address);
    });

    public static Command CreateLoad() => new Command("load", "Keeps a core busy.").Does(_ =>
    {
        new Thread(Spin) { IsBackground = true }.Start();
        Child.ServeUntilStopped("");

        static void Spin()
        {
            while (true)
            {
            }
        }
    });
}
