using System.CommandLine;
using System.IO.Pipes;
using System.Text;
using System.Text.Json.Nodes;
using Binder.Cli.Terminal;

namespace Binder.Cli.Services;

using Command = System.CommandLine.Command;

internal static class DumpCommand
{
    private const int MaxBytes = 64 << 20;

    private static readonly Argument<string[]> s_arguments = new("ARGS") { Description = "For the service. Put -- before any that binderctl would take." };

    private static readonly Option<bool> s_raw = new("--raw")
    {
        Description = "Pass the bytes on unchanged, as for a binary dump. Refused on a terminal.",
        Arity = ArgumentArity.Zero,
    };

    public static Command Create() => new Command("dump", "Prints a service's state, as dumpsys does.\nExample: binderctl dump sample.store --keys")
    {
        Invocation.NameArgument, s_arguments, s_raw,
    }.Runs(Run);

    private static int Run(Invocation invocation)
    {
        bool isRaw = invocation.Parsed.GetValue(s_raw);
        if (isRaw && (invocation.WantsJson || !Console.IsOutputRedirected))
        {
            throw new UsageException("--raw needs its output sent to a file or a pipe, and cannot go with --json.");
        }

        string name = invocation.Name;
        using IBinder service = invocation.Find(name);
        (byte[] bytes, string? problem) = Collect(service, invocation.Parsed.GetValue(s_arguments) ?? [], invocation.Timeout);
        if (!invocation.WantsJson)
        {
            Output.Bytes(isRaw ? bytes : Encoding.UTF8.GetBytes(SafeText.Block(Encoding.UTF8.GetString(bytes))));
        }
        else if (problem is null)
        {
            Output.Line(Json.Format(new JsonObject { ["name"] = name, ["text"] = Encoding.UTF8.GetString(bytes) }));
        }

        return problem is null ? ExitCode.Success : throw new FailureException(problem);
    }

    /// <summary>Through a pipe into memory, so that the service never holds the terminal, and a pager never holds up the service.</summary>
    private static (byte[] Bytes, string? Problem) Collect(IBinder service, string[] arguments, TimeSpan timeout)
    {
        using var pipe = new AnonymousPipeServerStream(PipeDirection.In);
        using var stop = new CancellationTokenSource(timeout);
        using var collected = new MemoryStream();
        Task reading = Task.Run(async () =>
        {
            byte[] chunk = new byte[1 << 16];
            while (collected.Length <= MaxBytes && await pipe.ReadAsync(chunk, stop.Token) is > 0 and var count)
            {
                collected.Write(chunk, 0, count);
            }

            // Closing it fails the writes of a service that is over the limit.
            await pipe.DisposeAsync();
        });

        string? problem = null;
        try
        {
            service.Dump(pipe.ClientSafePipeHandle, arguments);
        }
        catch (BinderException exception)
        {
            problem = exception.Message;
        }

        // A Java service may go on writing after it has answered.
        pipe.DisposeLocalCopyOfClientHandle();
        Task.WaitAny(reading);
        return (collected.ToArray(), collected.Length > MaxBytes ? $"The dump is cut off at the limit of {MaxBytes >> 20} MiB."
            : problem ?? (reading.IsCompletedSuccessfully ? null : "The service did not finish its dump in time. Raise --timeout."));
    }
}
