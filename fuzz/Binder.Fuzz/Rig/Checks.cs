using System.Runtime.ExceptionServices;

namespace Binder.Fuzz.Rig;

/// <summary>What holds after every input of every target. afl++ sees hangs and crashes by itself.</summary>
internal static class Checks
{
    /// <summary>Covers what a process allocates once: tables, pools and the first stack trace.</summary>
    private const int FixedAllowance = 1 << 20;

    /// <summary>Three bytes can be a whole call that fails with an exception.</summary>
    private const int AllowancePerByte = 4 << 10;

    /// <summary>What a thread's pool of Parcels holds.</summary>
    private const int PooledParcels = 16;

    private static readonly ParcelBuffer[] s_parcels = new ParcelBuffer[PooledParcels];
    private static long s_allowance;

    /// <summary>For work whose size the input does not give.</summary>
    public static void AllowAllocation(long bytes) => s_allowance += bytes;

    public static void Run(Action<byte[]> target, byte[] input)
    {
        Finding.TakeFirst();
        FillParcelPool();
        UInt128 descriptors = OpenDescriptors.Snapshot();
        s_allowance = FixedAllowance + ((long)input.Length * AllowancePerByte);
        long before = GC.GetAllocatedBytesForCurrentThread();

        target(input);

        long allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        if (Finding.TakeFirst() is { } swallowed)
        {
            ExceptionDispatchInfo.Throw(swallowed);
        }

        if (allocated > s_allowance)
        {
            throw new Finding($"An input of {input.Length} bytes allocated {allocated}, and the limit is {s_allowance}.");
        }

        Finding.Unless(!FillParcelPool(), "A Parcel was not freed.");
        if (OpenDescriptors.FindLeakSince(descriptors) is { } leak)
        {
            throw new Finding($"A descriptor was left open: {leak}.");
        }
    }

    /// <summary>Whether the pool was short of any, which shows as an allocation.</summary>
    private static bool FillParcelPool()
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int i = 0; i < s_parcels.Length; i++)
        {
            s_parcels[i] = ParcelBuffer.Rent(ParcelFormat.Default);
        }

        bool wasShort = GC.GetAllocatedBytesForCurrentThread() != before;
        Array.ForEach(s_parcels, static parcel => parcel.Return());
        return wasShort;
    }
}
