using System.CommandLine;
using System.Runtime.InteropServices;

namespace Binder.Benchmarks;

/// <summary>Round trips with no library: a bare ioctl loop on a device, or a ping-pong on a Unix socket.</summary>
internal static class FloorCommands
{
    /// <summary>Two ints each way.</summary>
    private const int AddSize = 8;

    public static Command CreateServe() => new Command("floor-serve", "Answers 'floor-call', on a device that has no manager or on unix:PATH.")
    {
        Options.Address, Options.Spin,
    }.Does(given =>
    {
        string address = given.GetRequiredValue(Options.Address);
        ThreadStart serve;
        if (EchoEndpoints.IsSocket(address))
        {
            serve = SocketFloor.Listen(address, spins: given.GetValue(Options.Spin) != 0);
        }
        else
        {
            var floor = new IoctlFloor(address);
            floor.BecomeServer();
            serve = floor.Serve;
        }

        new Thread(serve) { IsBackground = true }.Start();
        Child.ServeUntilStopped(address);
    });

    public static Command CreateCall() => new Command("floor-call", "Times round trips to 'floor-serve'.")
    {
        Options.Address, Options.Work, Options.Iterations, Options.Rate, Options.WarmUp, Options.Spin,
    }.Does(given =>
    {
        string address = given.GetRequiredValue(Options.Address);
        using SocketFloor? socket = EchoEndpoints.IsSocket(address) ? SocketFloor.Connect(address, spins: given.GetValue(Options.Spin) != 0) : null;
        IoctlFloor? device = socket is null ? new IoctlFloor(address) : null;
        foreach (string work in given.GetRequiredValue(Options.Work))
        {
            byte[] request = new byte[IoctlFloor.TokenSize + (Payload.Of(work)?.Length + sizeof(int) ?? AddSize)];
            MemoryMarshal.Write(request, request.Length);
            Console.WriteLine(Options.Run(given).MeasureAsync(work, () => new ValueTask<int>(socket?.Call(request) ?? device!.Call(request))).Result);
        }
    });
}
