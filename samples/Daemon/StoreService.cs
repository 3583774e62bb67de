using Binder;
using Microsoft.Extensions.Logging;
using Sample;

namespace DaemonSample;

internal sealed partial class StoreService(ILogger<StoreService> logger) : StoreStub
{
    private const int MaxKeys = 1000;
    private const int LongestWaitMillis = 10_000;

    private readonly Dictionary<string, string> _values = [];

    public override void Put(string key, string value)
    {
        lock (_values)
        {
            _values[key] = _values.Count < MaxKeys || _values.ContainsKey(key)
                ? value
                : throw new ServiceSpecificException(IStore.ErrorFull, $"The store holds {MaxKeys} keys already.");
            Monitor.PulseAll(_values);
        }

        CallerIdentity caller = BinderCall.Caller;
        LogPut(caller);
    }

    public override string Get(string key) => WaitFor(key, 0) ?? throw new ServiceSpecificException(IStore.ErrorNoSuchKey, "There is no such key.");

    public override string? WaitFor(string key, int timeoutMillis)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(timeoutMillis);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(timeoutMillis, LongestWaitMillis);
        long deadline = Environment.TickCount64 + timeoutMillis;
        lock (_values)
        {
            string? value;
            while (!_values.TryGetValue(key, out value) && deadline - Environment.TickCount64 is > 0 and var left)
            {
                Monitor.Wait(_values, (int)left);
            }

            return value;
        }
    }

    protected override void OnDump(TextWriter output, IReadOnlyList<string> arguments)
    {
        // A copy, since writing blocks for as long as the caller does not read.
        string[] keys;
        lock (_values)
        {
            keys = [.. _values.Keys];
        }

        output.WriteLine($"keys: {keys.Length}");
        if (arguments.Contains("--keys"))
        {
            Array.ForEach(keys, output.WriteLine);
        }
    }

    [LoggerMessage(LogLevel.Debug, "A value was put by {Caller}.")]
    private partial void LogPut(CallerIdentity caller);
}
