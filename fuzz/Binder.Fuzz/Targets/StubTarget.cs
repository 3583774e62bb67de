using Binder.Fuzz.Rig;
using Binder.Fuzz.Subjects;
using Binder.Fuzzing;

namespace Binder.Fuzz.Targets;

/// <summary>Generated stubs of each flavour and, as they call back, generated proxies.</summary>
/// <remarks>The input is <see cref="StubFuzzer"/>'s. The bits of its first byte that the format leaves choose the flavour.</remarks>
internal static class StubTarget
{
    public static void Run(byte[] bytes)
    {
        var client = new FuzzClient(new FuzzInput(bytes));
        var values = new Values(client.Format);
        using (values)
        {
            client.CallUntilInputEnds((bytes.FirstOrDefault() >> 4) switch
            {
                1 => new SpanBulk(values),
                2 => new AsyncBulk(values),
                _ => new Store(values),
            });
        }

        Finding.Unless(client.Exit() == 0 || !values.OwnsAll, "A reference or a descriptor leaked.");
    }
}
