using System.Collections.Concurrent;
using System.Diagnostics;

namespace Binder.Tests;

/// <summary>A process that a test started. Disposing it sends SIGKILL.</summary>
public sealed class ChildProcess : IDisposable
{
    private readonly Process _process;
    private readonly BlockingCollection<string> _lines = [];
    private readonly ConcurrentQueue<string> _errors = new();
    private bool _isDisposed;

    public ChildProcess(string program, IEnumerable<string> arguments, IReadOnlyDictionary<string, string> environment = null)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true };
        foreach ((string name, string value) in environment ?? new Dictionary<string, string>())
        {
            start.Environment[name] = value;
        }

        _process = Process.Start(start);
        Id = _process.Id;
        Pump(_process.StandardOutput, _lines.Add, _lines.CompleteAdding);
        Pump(_process.StandardError, _errors.Enqueue, () => { });
    }

    public int Id { get; }

    /// <summary>Starts Binder.TestPeer, and waits until it is ready. BINDER_TEST_PEER names a native build, which starts sooner under emulation.</summary>
    public static ChildProcess StartPeer(params string[] arguments)
    {
        ChildProcess peer = Environment.GetEnvironmentVariable("BINDER_TEST_PEER") is { Length: > 0 } native
            ? new ChildProcess(native, arguments)
            : new ChildProcess("dotnet", [Path.Combine(AppContext.BaseDirectory, "Binder.TestPeer.dll"), .. arguments]);
        peer.Expect("ready");
        return peer;
    }

    public void Tell(string line) => _process.StandardInput.WriteLine(line);

    public void Expect(string line) =>
        Assert.True(_lines.TryTake(out string next, Patience) && next == line, $"Expected '{line}', got '{next}'. {string.Join('\n', _errors)}");

    /// <summary>Waits for a successful exit, and gives the rest of the output.</summary>
    public string Finish(TimeSpan? patience = null)
    {
        Assert.True(_process.WaitForExit(patience ?? Patience), "The process did not end.");
        string output = string.Join('\n', _lines.GetConsumingEnumerable());
        Assert.True(_process.ExitCode == 0, $"Exit code {_process.ExitCode}: {output}\n{string.Join('\n', _errors)}");
        return output;
    }

    public void Dispose()
    {
        if (!_isDisposed)
        {
            _isDisposed = true;
            _process.Kill();
            _process.WaitForExit();
            _process.Dispose();
        }
    }

    private static void Pump(StreamReader from, Action<string> line, Action end) => new Thread(() =>
    {
        using (from)
        {
            while (from.ReadLine() is { } text)
            {
                line(text);
            }
        }

        end();
    })
    { IsBackground = true }.Start();
}
