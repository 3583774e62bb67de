namespace Binder.Cli.Terminal;

internal static class Units
{
    /// <summary>A duration for people.</summary>
    public static string Time(double seconds) => seconds switch
    {
        0 => "0",
        < 1e-5 => $"{seconds * 1e6:0.00} us",
        < 1e-3 => $"{seconds * 1e6:0.0} us",
        < 1 => $"{seconds * 1e3:0.00} ms",
        _ => $"{seconds:0.00} s",
    };

    /// <summary>A duration for JSON.</summary>
    public static double Microseconds(double seconds) => Math.Round(seconds * 1e6, 3);

    /// <summary>Finer than a <see cref="TimeSpan"/>, which counts 100 ns.</summary>
    public static double Seconds(long stopwatchTicks) => (double)stopwatchTicks / System.Diagnostics.Stopwatch.Frequency;
}
