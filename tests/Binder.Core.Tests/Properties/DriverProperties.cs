using CsCheck;

namespace Binder.Tests;

/// <summary>Random programs of calls, passed references, disposals and deaths among three processes.</summary>
public sealed class DriverProperties
{
    private static readonly Operation[] s_weighted =
        [.. Enum.GetValues<Operation>(), .. Enum.GetValues<Operation>().Except([Operation.Restart]), Operation.Give, Operation.Fetch, Operation.Drop, Operation.Drop];

    private static readonly Gen<Instruction[]> s_program = Gen.Select(
        Gen.Int[0, s_weighted.Length - 1].Select(index => s_weighted[index]),
        Gen.Int[0, World.Size - 1],
        Gen.Int[0, 59],
        Gen.Int[0, 59],
        (operation, process, first, second) => new Instruction(operation, process, first, second)).Array[20, 60];

    [Fact]
    public void The_embedded_driver_follows_the_model()
    {
        using var device = new EmbeddedTestDevice();
        device.StartManager();
        Seeded.Sample(s_program, 40, program => World.Run(device, program));
    }

    [Fact]
    [Trait("Needs", "Kernel")]
    public void The_kernel_gives_the_same_results_as_the_embedded_driver()
    {
        using var kernel = new KernelTestDevice();
        using var embedded = new EmbeddedTestDevice();
        kernel.StartManager();
        embedded.StartManager();
        Seeded.Sample(s_program, 8, program => Assert.Equal(World.Run(embedded, program), World.Run(kernel, program)));
    }
}
