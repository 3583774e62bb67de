using System.Runtime.CompilerServices;

namespace Binder.Tests;

public sealed class ParcelLimitTests
{
    [Fact]
    public void A_parcel_holds_64_MiB()
    {
        using ParcelWriter writer = Parcel.Create();
        writer.BorrowNewArray<byte>((64 << 20) - 8);
        writer.WriteInt32(1);
        Assert.Equal(64 << 20, writer.Length);
        Assert.IsType<TransactionTooLargeException>(Catch(writer, full => full.WriteInt32(1)));
    }

    [Fact]
    public void A_write_that_is_too_large_is_refused_before_it_allocates()
    {
        using ParcelWriter writer = Parcel.Create();
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.IsType<TransactionTooLargeException>(Catch(writer, empty => empty.BorrowNewArray<long>(int.MaxValue)));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
    }

    [Fact]
    public void Sized_blocks_nest_128_deep()
    {
        static byte[] Blocks(int depth) => [.. Enumerable.Range(0, depth).SelectMany(level => BitConverter.GetBytes(4 * (depth - level)))];
        static void Read(int depth)
        {
            using ParcelReader reader = Parcel.Read(Blocks(depth));
            while (reader.Remaining != 0)
            {
                reader.BeginSized();
            }
        }

        using ParcelWriter writer = Parcel.Create();
        for (int i = 0; i < 128; i++)
        {
            writer.BeginSized();
        }

        Assert.IsType<BinderException>(Catch(writer, deepest => deepest.BeginSized()));
        Read(128);
        Assert.Contains("deep", Assert.Throws<ParcelException>(() => Read(129)).Message);
    }

    [Fact]
    public void A_parcelable_with_large_frames_stops_before_the_stack_ends()
    {
        byte[] wire = [.. Enumerable.Repeat(1, Parcel.MaxDepth).Append(0).SelectMany(BitConverter.GetBytes)];
        Assert.IsType<ParcelException>(AtEndOfStack(() =>
        {
            using ParcelReader reader = Parcel.Read(wire);
            reader.ReadParcelable<Bulky>();
        }));
        Assert.IsType<BinderException>(AtEndOfStack(() =>
        {
            using ParcelWriter writer = Parcel.Create();
            writer.WriteParcelable(new Bulky());
        }));
    }

    [Fact]
    public void Nested_bundles_stop_before_the_stack_ends()
    {
        PersistableBundle deepest = Enumerable.Range(1, Parcel.MaxDepth - 1).Aggregate(new PersistableBundle(), (inner, _) => new() { ["k"] = inner });
        byte[] wire = Encode();
        Assert.Contains("stack", Assert.IsType<BinderException>(AtEndOfStack(() => Encode())).Message);
        Assert.Contains("stack", Assert.IsType<ParcelException>(AtEndOfStack(() =>
        {
            using ParcelReader reader = Parcel.Read(wire);
            reader.ReadParcelable<PersistableBundle>();
        })).Message);

        byte[] Encode()
        {
            using ParcelWriter writer = Parcel.Create();
            writer.WriteParcelable(deepest);
            return writer.ToArray();
        }
    }

    [Theory]
    [InlineData(4096)]
    [InlineData(4097)]
    public void An_exceptions_message_is_sent_up_to_4096_characters(int length)
    {
        var service = new Scripted((_, _) => throw new ArgumentException(new string('a', length)));
        Assert.Equal(new string('a', 4096), service.Call(1, null, reply => reply.ReadStatus().Message));
    }

    [Theory]
    [InlineData(1024, "")]
    [InlineData(1025, "...")]
    public void A_peers_text_is_quoted_up_to_1024_characters(int length, string end)
    {
        var service = new Scripted((_, _) => throw new ArgumentException(new string('q', length)));
        string message = Assert.Throws<RemoteException>(() => service.Call(1, null, reply => { reply.EnsureSuccess(); return 0; })).Message;
        Assert.EndsWith($" {new string('q', 1024)}{end}", message);
    }

    private static BinderException Catch(ParcelWriter writer, Action<ParcelWriter> write)
    {
        try
        {
            write(writer);
            return null;
        }
        catch (BinderException exception)
        {
            return exception;
        }
    }

    /// <summary>With as little stack as the handler of a deeply nested call may be given.</summary>
    private static Exception AtEndOfStack(Action action)
    {
        Exception result = null;
        var thread = new Thread(() => Descend(), maxStackSize: 512 << 10);
        thread.Start();
        thread.Join();
        return result;

        int Descend()
        {
            Span<byte> frame = stackalloc byte[1024];
            if (RuntimeHelpers.TryEnsureSufficientExecutionStack())
            {
                return Descend() + frame[^1];
            }

            result = Record.Exception(action);
            return 0;
        }
    }

    private sealed class Bulky : IParcelable<Bulky>
    {
        public static Bulky ReadFrom(ParcelReader reader)
        {
            Span<byte> scratch = stackalloc byte[4096];
            reader.ReadNullableParcelable<Bulky>();
            return scratch.Contains((byte)1) ? null : new Bulky();
        }

        public void WriteTo(ParcelWriter writer)
        {
            Span<byte> scratch = stackalloc byte[4096];
            writer.WriteParcelable(this);
            writer.WriteRaw(scratch);
        }
    }
}
