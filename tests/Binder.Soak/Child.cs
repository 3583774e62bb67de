using System.Collections.Concurrent;
using System.Diagnostics;

namespace Binder.Soak;

/// <summary>Another copy of this program. It shares our standard error, and ends when we do, as its input closes.</summary>
internal sealed class Child : IDisposable
{
    private readonly Process _process;
    private readonly BlockingCollection<string> _answers = [];
    private readonly Thread _reader;

    /// <param name="arguments">Its role.</param>
    /// <param name="report">Gets the lines that answer no order, and null if the process ends without being killed.</param>
    public Child(string[] arguments, Action<string> report)
    {
        bool isHosted = Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet";
        string[] program = isHosted ? [Path.Combine(AppContext.BaseDirectory, "Binder.Soak.dll")] : [];
        _process = Process.Start(new ProcessStartInfo(Environment.ProcessPath, [.. program, .. arguments]) { RedirectStandardInput = true, RedirectStandardOutput = true });
        Id = _process.Id;
        _reader = new Thread(() =>
        {
            while (_process.StandardOutput.ReadLine() is { } line)
            {
                (line.StartsWith("calls ", StringComparison.Ordinal) ? report : _answers.Add)(line);
            }

            _answers.CompleteAdding();
            if (!IsKilled)
            {
                report(null);
            }
        })
        { IsBackground = true };
        _reader.Start();
    }

    public int Id { get; }

    private bool IsKilled { get; set; }

    public void Tell(string order)
    {
        try
        {
            _process.StandardInput.WriteLine(order);
        }
        catch (IOException)
        {
            throw new SoakFailure($"Process {Id} has ended.");
        }
    }

    public string Answer() =>
        _answers.TryTake(out string line, 2 * Check.Patience) ? line : throw new SoakFailure($"Process {Id} {(_answers.IsCompleted ? "has ended" : "hangs")}.");

    /// <summary>Sends SIGKILL.</summary>
    public void Dispose()
    {
        if (!IsKilled)
        {
            IsKilled = true;
            _process.Kill();
            _process.WaitForExit();
            _reader.Join();
            _process.StandardOutput.Dispose();
            _process.Dispose();
            _answers.Dispose();
        }
    }
}
