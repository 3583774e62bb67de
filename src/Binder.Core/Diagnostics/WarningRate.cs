namespace Binder;

/// <summary>Keeps a peer from flooding the log with one kind of warning.</summary>
internal sealed class WarningRate
{
    private const int PerSecond = 20;

    private readonly Lock _lock = new();
    private long _second;
    private int _asked;

    public bool TryTake()
    {
        lock (_lock)
        {
            long second = Environment.TickCount64 / 1000;
            (_second, _asked) = (second, second == _second ? _asked + 1 : 1);
            return _asked <= PerSecond;
        }
    }
}
