using System.CommandLine;
using Bench;

namespace Binder.Benchmarks;

/// <summary>How a call's cost grows with each dimension: at a usual size, and at three and ten times that.</summary>
/// <remarks>The server and each client are endpoints of their own in this process, which the transport treats as it would processes.</remarks>
internal static class ScalingCommand
{
    private const string Name = "bench.scaling";

    private static readonly Option<int> s_most = Options.Number("--most", 10, "The largest multiple of the usual size to try: 1, 3 or 10.", least: 1);

    public static Command Create() => new Command("scaling", "Times calls against payload size, objects, clients and services. The address needs a manager.")
    {
        Options.Address, Batches.LengthOption, s_most,
    }.Does(given =>
    {
        string address = given.GetRequiredValue(Options.Address);
        var batches = Batches.From(given);
        using BinderEndpoint server = EchoEndpoints.Serve(address, EchoEndpoints.NewService(borrows: true), Name);
        using var client = BinderEndpoint.Open(address);
        using EchoSpanClient echo = client.Services.Get<EchoSpanClient>(Name);
        using IProbe probe = EchoEndpoints.ProbeOf(echo.AsBinder());
        int services = 0;

        Scale("bytes", 16 << 10, size =>
        {
            byte[] data = Payload.Pattern(size);
            return Each(() => echo.Echo(data).Dispose());
        });
        Scale("objects", 20, count =>
        {
            IBinder[] objects = new Probe().Create(count);
            return Each(() => BenchmarkException.Require(probe.Count(objects) == count, "The service got too few objects."));
        });
        Scale("clients", 10, count => TimeClients(address, count, batches));
        Scale("services", 90, count =>
        {
            for (; services < count; services++)
            {
                server.Services.Add($"{Name}{services}", new CopyingEcho());
            }

            int next = 0;
            return Each(() => client.Services.Get($"{Name}{next++ % count}").Dispose());
        });

        void Scale(string dimension, int usual, Func<int, double> nanoseconds)
        {
            foreach (int times in ((int[])[1, 3, 10]).Where(times => times <= given.GetValue(s_most)))
            {
                Figures.Print($"{dimension}.x{times}", ("size", usual * times), ("us", nanoseconds(usual * times) / 1e3));
            }
        }

        double Each(Action call) => batches.Nanoseconds(count =>
        {
            for (int i = 0; i < count; i++)
            {
                call();
            }
        });
    });

    /// <summary>The time that the server takes for each call, while all the clients call it at once.</summary>
    private static double TimeClients(string address, int count, Batches batches)
    {
        BinderEndpoint[] endpoints = [.. Enumerable.Range(0, count).Select(_ => BinderEndpoint.Open(address))];
        IEcho[] clients = [.. endpoints.Select(endpoint => endpoint.Services.Get<IEcho>(Name))];

        // Longer batches, so that starting the threads counts for little.
        double nanoseconds = (batches with { Length = batches.Length * 5 }).Nanoseconds(calls => Batches.OnThreads(count, index =>
        {
            for (int i = 0; i < calls; i++)
            {
                clients[index].Add(1, 2);
            }
        }));
        Array.ForEach(endpoints, static endpoint => endpoint.Dispose());
        return nanoseconds / count;
    }
}
