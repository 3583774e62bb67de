using System.Globalization;
using CsCheck;

namespace Binder.Tests;

/// <summary>Runs a property on the same cases every time. BINDER_TEST_CASES=N runs N times as many.</summary>
/// <remarks>CsCheck's own seed fixes only the first case, so the cases are drawn here, and it takes over to shrink one that fails.</remarks>
internal static class Seeded
{
    private static readonly int s_scale = int.Parse(Environment.GetEnvironmentVariable("BINDER_TEST_CASES") ?? "1", CultureInfo.InvariantCulture);

    public static void Sample<T>(Gen<T> generator, int cases, Action<T> property)
    {
        var random = new PCG(stream: 1, seed: 1);
        for (int i = 0; i < cases * s_scale; i++)
        {
            string seed = random.ToString();
            try
            {
                property(generator.Generate(random, null, out _));
            }
            catch (Exception)
            {
                generator.Sample(property, seed: seed, time: 10, threads: 1);
                throw;
            }
        }
    }
}
