using System.CommandLine;
using Bench;

namespace Binder.Benchmarks;

internal enum CallMode
{
    /// <summary>The plain proxy, which returns a new array as libbinder's does.</summary>
    Copy,
    Borrow,
    Deadline,
    Async,
}

internal static class CallCommand
{
    private const string WrongAnswer = "The service gave a wrong answer.";

    public static Command Create()
    {
        var mode = new Option<CallMode>("--mode") { Description = "Copy the reply, borrow it, or copy it in a call that has a deadline or is awaited." };
        return new Command("call", "Times calls to a bench.IEcho server: this program's, the Echo sample's or libbinder's.")
        {
            Options.Address, Options.Name, Options.Work, Options.Iterations, Options.Rate, Options.WarmUp, Options.Spin, mode,
        }.Does(given =>
        {
            Garbage.WarmHeap();
            var options = new BinderEndpointOptions
            {
                SpinTime = TimeSpan.FromMicroseconds(given.GetValue(Options.Spin)),
                LookupTimeout = Child.LookupTimeout,
                CallTimeout = given.GetValue(mode) == CallMode.Deadline ? TimeSpan.FromSeconds(30) : null,
            };
            using var endpoint = BinderEndpoint.Open(given.GetRequiredValue(Options.Address), options);
            using IBinder service = EchoEndpoints.Find(endpoint, given.GetValue(Options.Name));
            foreach ((int index, string work) in given.GetRequiredValue(Options.Work).Index())
            {
                // The JIT compiles what every call shares during the first work.
                LatencyRun run = Options.Run(given);
                run = index == 0 && Build.Self.IsJit ? run with { WarmUp = run.WarmUp * 4 } : run;
                Console.WriteLine(MeasureAsync(service, work, given.GetValue(mode), run).GetAwaiter().GetResult());
            }
        });
    }

    private static Task<Figures> MeasureAsync(IBinder service, string work, CallMode mode, LatencyRun run)
    {
        IEcho echo = service.As<IEcho>();
        EchoSpanClient spans = service.As<EchoSpanClient>();
        byte[]? data = Payload.Of(work);
        BenchmarkException.Require(data is null ? echo.Add(40, 2) == 42 : echo.Echo(data).SequenceEqual(data), WrongAnswer);
        return (data, mode) switch
        {
            (null, CallMode.Async) => run.MeasureAsync(work, () => echo.AddAsync(1, 2)),
            (null, _) => run.MeasureAsync(work, () => new ValueTask<int>(echo.Add(1, 2))),
            (_, CallMode.Async) => run.MeasureAsync(work, () => echo.EchoAsync(data)),
            (_, CallMode.Borrow) => run.MeasureAsync(work, () => new ValueTask<int>(Borrow(spans, data))),
            _ => run.MeasureAsync(work, () => new ValueTask<byte[]>(echo.Echo(data))),
        };
    }

    private static int Borrow(EchoSpanClient echo, byte[] data)
    {
        using ReplyLease<byte> reply = echo.Echo(data);
        return reply.Span.Length;
    }
}
