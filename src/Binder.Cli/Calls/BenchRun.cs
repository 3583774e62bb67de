using System.Diagnostics;

namespace Binder.Cli.Calls;

/// <summary>Times calls, one after another, on a thread of its own.</summary>
/// <remarks>The calls have no deadline, which would add system calls to what is measured. Whoever follows the run notices when it is stuck.</remarks>
internal sealed class BenchRun(Request request, int count)
{
    private const int WarmUpPings = 200;
    private const int FollowMilliseconds = 100;

    private static readonly CallOptions s_noDeadline = new() { Timeout = Timeout.InfiniteTimeSpan };

    private readonly long[] _ticks = new long[count];
    private volatile int _done;
    private volatile int _warmedUp;
    private volatile bool _isStopping;

    /// <summary>Runs to the end, or until interrupted.</summary>
    public Latencies Run(TimeSpan timeout, Action<int> progress, CancellationToken interrupted)
    {
        Task calling = Task.Factory.StartNew(Call, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        var stalled = Stopwatch.StartNew();
        for (int seen = 0; Task.WaitAny([calling], FollowMilliseconds, CancellationToken.None) < 0 && !interrupted.IsCancellationRequested;)
        {
            progress(_done);
            if (seen != _warmedUp + _done)
            {
                seen = _warmedUp + _done;
                stalled.Restart();
            }
            else if (stalled.Elapsed > timeout)
            {
                throw new FailureException($"After {_done} calls, one got no reply within {timeout.TotalSeconds} s.");
            }
        }

        _isStopping = true;
        if (calling.IsCompleted)
        {
            calling.GetAwaiter().GetResult();
        }

        progress(_done);
        return _done > 0 ? new Latencies(_ticks.Take(_done)) : throw new FailureException("Interrupted before the first reply.");
    }

    private void Call()
    {
        using ParcelWriter data = request.Write();

        // With pings, so that the service runs its method exactly as often as was asked.
        while (_warmedUp < WarmUpPings && !_isStopping)
        {
            request.Service.Ping(s_noDeadline);
            _warmedUp++;
        }

        while (_done < count && !_isStopping)
        {
            long start = Stopwatch.GetTimestamp();
            using ParcelReader reply = request.Service.Transact(request.Code, data, s_noDeadline);
            _ticks[_done] = Stopwatch.GetTimestamp() - start;
            if (request.ExceptionIn(reply) is { } exception)
            {
                throw exception;
            }

            _done++;
        }
    }
}
