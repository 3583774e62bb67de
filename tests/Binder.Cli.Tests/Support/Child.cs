using System.Diagnostics;
using System.Text;

namespace Binder.Cli.Tests;

public sealed record Result(int ExitCode, string Output, string Errors)
{
    /// <summary>The output of a run that has to have succeeded.</summary>
    public string Success()
    {
        Assert.True(ExitCode == 0, ToString());
        return Output.TrimEnd('\n');
    }

    public Result Fails(int exitCode, params string[] because)
    {
        Assert.True(ExitCode == exitCode && because.All(Errors.Contains) && !Errors.Contains("   at "), ToString());
        return this;
    }
}

/// <summary>A program that was built beside the tests. Disposing it sends SIGKILL.</summary>
public sealed class Child : IDisposable
{
    private readonly Process _process;
    private readonly Task<string> _errors;

    /// <param name="program">The name of its assembly.</param>
    /// <param name="arguments">Its arguments.</param>
    /// <param name="input">All of its standard input.</param>
    /// <param name="shell">A shell command in which <c>"$@"</c> is the program.</param>
    public Child(string program, string[] arguments, byte[] input = null, string shell = null)
    {
        string[] command = [.. shell is null ? [] : new[] { "sh", "-c", shell, "sh" }, "dotnet", Beside($"{program}.dll"), .. arguments];
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = Encoding.UTF8,
            StandardErrorEncoding = Encoding.UTF8,
            Environment = { ["BINDER_ADDRESS"] = NewAddress(), ["NOTIFY_SOCKET"] = null, ["NO_COLOR"] = null, ["TERM"] = "xterm" },
        };
        _process = Process.Start(start);
        _errors = OnThread(_process.StandardError.ReadToEnd);
        _process.StandardInput.BaseStream.Write(input);
        _process.StandardInput.Close();
    }

    public int Id => _process.Id;

    public string NextLine() => Await(OnThread(_process.StandardOutput.ReadLine)) ?? throw new InvalidOperationException($"It ended: {Await(_errors)}");

    public void CloseOutput() => _process.StandardOutput.Close();

    public void Signal(string name)
    {
        using var kill = Process.Start("sh", ["-c", $"kill -{name} {Id}"]);
        kill.WaitForExit();
    }

    public Result Finish() => new(Output: Await(OnThread(_process.StandardOutput.ReadToEnd)), Errors: Await(_errors), ExitCode: WaitForExit());

    public int WaitForExit()
    {
        Assert.True(_process.WaitForExit(Patience), "The process did not end.");
        return _process.ExitCode;
    }

    public void Dispose()
    {
        // A killed runtime leaves its diagnostic socket and debugger pipes behind.
        if (!_process.HasExited)
        {
            _process.Kill(entireProcessTree: true);
            _process.WaitForExit();
            Array.ForEach([.. Directory.GetFiles(Path.GetTempPath(), $"dotnet-diagnostic-{Id}-*"), .. Directory.GetFiles(Path.GetTempPath(), $"clr-debug-pipe-{Id}-*")], File.Delete);
        }

        _process.Dispose();
    }

    private static Task<string> OnThread(Func<string> read) => Task.Factory.StartNew(read, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    private static string Await(Task<string> reading) => reading.Wait(Patience) ? reading.Result : throw new TimeoutException("The process wrote nothing in time.");
}
