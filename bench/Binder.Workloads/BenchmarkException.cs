namespace Binder.Benchmarks;

/// <summary>A benchmark cannot run, or a call gave a wrong answer.</summary>
public sealed class BenchmarkException(string message) : Exception(message)
{
    public static void Require(bool condition, string failure)
    {
        if (!condition)
        {
            throw new BenchmarkException(failure);
        }
    }
}
