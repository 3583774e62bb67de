using System.Collections.Concurrent;
using System.Diagnostics.Tracing;
using System.Globalization;
using Binder.Cli.Terminal;
using Microsoft.Diagnostics.NETCore.Client;
using Microsoft.Diagnostics.Tracing;

namespace Binder.Cli.Top;

/// <summary>Has another process sum up its own metrics, and send them over its diagnostic socket once an interval.</summary>
internal sealed class MetricsSession : IDisposable
{
    private const string Provider = "System.Diagnostics.Metrics";
    private const long TimeSeriesValues = 2;
    private const string MaxSeries = "1000";

    private static readonly TimeSpan s_stopWait = TimeSpan.FromSeconds(2);

    private readonly BlockingCollection<Sample> _samples = [];
    private readonly string _clientId = Guid.NewGuid().ToString();
    private readonly EventPipeSession _session;
    private readonly TimeSpan _interval;
    private Sample _current = new();
    private double? _intervalStart;
    private string? _failure;

    private MetricsSession(int pid, TimeSpan interval, TimeSpan timeout)
    {
        _interval = interval;

        // Tools that name the session SHARED, and agree on the three settings, can watch one process at the same time.
        var provider = new EventPipeProvider(Provider, EventLevel.Informational, TimeSeriesValues, new Dictionary<string, string>
        {
            ["SessionId"] = "SHARED",
            ["ClientId"] = _clientId,
            ["Metrics"] = $@"{Telemetry.Name},System.Runtime\dotnet.gc.collections,System.Runtime\dotnet.gc.pause.time",
            ["RefreshInterval"] = interval.TotalSeconds.ToString(CultureInfo.InvariantCulture),
            ["MaxTimeSeries"] = MaxSeries,
            ["MaxHistograms"] = MaxSeries,
        });
        using var deadline = new CancellationTokenSource(timeout);
        _session = new DiagnosticsClient(pid).StartEventPipeSessionAsync([provider], requestRundown: false, circularBufferMB: 16, deadline.Token).GetAwaiter().GetResult();
        new Thread(Read) { IsBackground = true }.Start();
    }

    /// <summary>Ends when the process does, or when <paramref name="stop"/> is cancelled.</summary>
    public static IEnumerable<Sample> Follow(int pid, TimeSpan interval, TimeSpan timeout, CancellationToken stop)
    {
        using MetricsSession session = Attach(pid, interval, timeout);
        while (session.Next(interval + timeout, stop) is { } sample)
        {
            yield return sample;
        }
    }

    public void Dispose()
    {
        try
        {
            using var deadline = new CancellationTokenSource(s_stopWait);
            _session.StopAsync(deadline.Token).GetAwaiter().GetResult();
        }
        catch (Exception exception) when (IsUnreachable(exception))
        {
            // It has exited or is stuck. Closing the connection ends the session too.
        }

        _session.Dispose();
    }

    private static bool IsUnreachable(Exception exception) =>
        exception is DiagnosticsClientException or IOException or OperationCanceledException or TimeoutException or UnauthorizedAccessException
            or System.Net.Sockets.SocketException;

    private static MetricsSession Attach(int pid, TimeSpan interval, TimeSpan timeout)
    {
        try
        {
            return new MetricsSession(pid, interval, timeout);
        }
        catch (Exception exception) when (IsUnreachable(exception))
        {
            throw new FailureException(OperatingSystem.IsLinux() && !Directory.Exists($"/proc/{pid}") ? $"There is no process {pid}."
                : exception is OperationCanceledException ? $"Process {pid} did not answer in time."
                : $"Cannot attach to process {pid}. It has to be a .NET program with diagnostics on (under NativeAOT, EventSourceSupport), " +
                    "and binderctl has to run as its user or as root, with the same TMPDIR.");
        }
    }

    private static string Text(TraceEvent item, string name) => item.PayloadByName(name)?.ToString() ?? "";

    private Sample? Next(TimeSpan patience, CancellationToken stop)
    {
        try
        {
            return _samples.TryTake(out Sample? sample, (int)Math.Min(patience.TotalMilliseconds, int.MaxValue), stop) ? sample
                : !_samples.IsCompleted ? throw new FailureException("The process sends no metrics. It is stuck, another tool is reading them, or it was built with them off.")
                : _failure is null ? null
                : throw new FailureException(_failure);
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    private void Read()
    {
        try
        {
            using var events = new EventPipeEventSource(_session.EventStream);
            events.Dynamic.All += item =>
            {
                if (item.ProviderName == Provider && !_samples.IsAddingCompleted)
                {
                    Take(item);
                }
            };
            events.Process();
        }
        catch (Exception)
        {
            // The stream breaks off when the process is killed, and TraceEvent has no one exception for that.
        }

        _samples.CompleteAdding();
    }

    private void Take(TraceEvent item)
    {
        // TraceEvent puts a slash before a final Start or Stop.
        switch (item.EventName.Replace("/", ""))
        {
            case "CollectionStart":
                // The first sample covers a whole interval, even if this tool joined another's session in the middle of one.
                double start = _intervalStart ?? Math.Min(0, item.TimeStampRelativeMSec - _interval.TotalMilliseconds);
                _current = new Sample { Time = item.TimeStamp.ToUniversalTime(), Seconds = (item.TimeStampRelativeMSec - start) / 1000 };
                _intervalStart = item.TimeStampRelativeMSec;
                break;
            case "CollectionStop" when _current.Seconds > 0:
                _samples.Add(_current);
                break;
            case "CounterRateValuePublished" or "UpDownCounterRateValuePublished":
                _current.AddValue(Text(item, "instrumentName"), Text(item, "tags"), Text(item, item.EventName[0] == 'U' ? "value" : "rate"));
                break;
            case "HistogramValuePublished" when Text(item, "meterName") == Telemetry.Name:
                _current.AddHistogram(Text(item, "instrumentName"), Text(item, "tags"), Text(item, "quantiles"), item.PayloadByName("count") as int? ?? 0);
                break;
            case "HistogramLimitReached" or "TimeSeriesLimitReached":
                Output.Error($"The process has over {MaxSeries} series of figures, and the rest are left out.");
                break;
            case "MultipleSessionsConfiguredIncorrectlyError" when Text(item, "clientId") == _clientId:
            case "MultipleSessionsNotSupportedError" when _intervalStart is null:
                _failure = "Another tool is reading this process's metrics: dotnet-counters, or a top with another interval. Stop that first.";
                _samples.CompleteAdding();
                break;
        }
    }
}
