using System.CommandLine;
using System.ComponentModel;
using Binder;
using Binder.Benchmarks;

var root = new RootCommand("Measures Binder between real processes. 'compare' runs the other commands side by side with their peers.")
{
    CompareCommand.Create(),
    ServeCommand.Create(),
    CallCommand.Create(),
    ServeCommand.CreateManager(),
    AllocationsCommand.Create(),
    InProcessCommands.CreateParcel(),
    InProcessCommands.CreateHandles(),
    ScalingCommand.Create(),
    FloorCommands.CreateServe(),
    FloorCommands.CreateCall(),
    ServeCommand.CreateLoad(),
};
try
{
    return root.Parse(args).Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false });
}
catch (Exception exception) when (exception is BenchmarkException or BinderException or ArgumentException or IOException or Win32Exception)
{
    Console.Error.WriteLine($"binder-latency: {exception.Message}");
    return 1;
}
