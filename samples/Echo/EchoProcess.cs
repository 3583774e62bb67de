using System.Diagnostics;

namespace EchoSample;

/// <summary>This program again, in another role. Disposing it kills it.</summary>
internal sealed class EchoProcess(Process process) : IDisposable
{
    public int Id { get; } = process.Id;

    /// <summary>Returns when the process serves.</summary>
    public static EchoProcess Start(params string[] arguments)
    {
        // Under 'dotnet Echo.dll', the program is the host's first argument.
        string program = Environment.ProcessPath!;
        string[] first = Path.GetFileName(program) == "dotnet" ? [Path.Combine(AppContext.BaseDirectory, "Echo.dll")] : [];
        Process process = Process.Start(new ProcessStartInfo(program, [.. first, .. arguments]) { RedirectStandardOutput = true })!;
        var started = new EchoProcess(process);
        if (process.StandardOutput.ReadLine() != "ready")
        {
            started.Dispose();
            throw new CheckFailedException($"'Echo {string.Join(' ', arguments)}' did not start");
        }

        return started;
    }

    public void Dispose()
    {
        process.Kill();
        process.WaitForExit();
    }
}
