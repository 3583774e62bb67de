using System.Buffers;
using Binder.Aidl.Tests.Interop;
using Cases;
using Microsoft.Win32.SafeHandles;
using static Binder.Aidl.Tests.Generated.Loopback;

namespace Binder.Aidl.Tests.Generated;

public class FlavourTests
{
    [Theory]
    [InlineData(typeof(CopyingBuffers))]
    [InlineData(typeof(AsyncBuffers))]
    [InlineData(typeof(SpanBuffers))]
    public async Task Every_client_understands_every_stub(Type stub)
    {
        var service = (IBinder)Activator.CreateInstance(stub);
        foreach (IBuffers client in new[] { Proxy<IBuffers>(service), service.As<IBuffers>() })
        {
            Assert.Equal((3, 3), (client.Add(1, 2), await client.AddAsync(1, 2)));
            Assert.Equal(("", "Hello, a", "Hello, ab"), (client.Greet(""), client.Greet("a"), await client.GreetAsync("ab")));
            Assert.Equal([1, 2, 3], client.Echo([1, 2, 3]));
            Assert.Equal([4, 9], client.Ends([4, 5, 9], out Distance span));
            Assert.Equal((5, 5), (span.Length, (await client.EndsAsync([4, 9])).Span.Length));
            await Assert.ThrowsAnyAsync<OperationCanceledException>(async () => await client.AddAsync(1, 2, new CancellationToken(canceled: true)));
        }

        BuffersSpanClient spans = service.As<BuffersSpanClient>();
        var text = new ArrayBufferWriter<char>();
        spans.Greet("you", text);
        using ReplyLease<int> ends = spans.Ends([4, 5, 9], out Distance distance);
        Assert.Equal(("Hello, you", 9, 5), (text.WrittenSpan.ToString(), ends.Span[1], distance.Length));
    }

    [Fact]
    public async Task A_null_argument_is_refused_by_its_name()
    {
        IBuffers client = Proxy<IBuffers>(new CopyingBuffers());
        Assert.Throws<ArgumentNullException>("name", () => client.Greet(null));
        Assert.Throws<ArgumentNullException>("file", () => client.Keep(null, 0));
        await Assert.ThrowsAsync<ArgumentNullException>("data", async () => await client.EchoAsync(null));
    }

    [Fact]
    public void The_zero_copy_flavour_allocates_nothing()
    {
        BuffersSpanClient client = new SpanBuffers().As<BuffersSpanClient>();
        byte[] data = new byte[4096];
        var text = new ArrayBufferWriter<char>(64);
        Assert.Equal(0, AllocatedBy(() =>
        {
            using ReplyLease<byte> echoed = client.Echo(data);
            text.ResetWrittenCount();
            client.Greet("you", text);
            client.Post(echoed.Span);
            client.Add(1, 2);
        }));
    }

    [Fact]
    public void Primitives_allocate_nothing_in_the_copying_flavour()
    {
        IBuffers client = Proxy<IBuffers>(new CopyingBuffers());
        Assert.Equal(0, AllocatedBy(() => client.Add(1, 2)));
        Assert.NotEqual(0, AllocatedBy(() => client.Greet("you")));
    }

    [Fact]
    public void A_lease_refuses_use_after_it_or_a_copy_is_disposed() => Assert.Throws<ObjectDisposedException>(() =>
    {
        ReplyLease<byte> lease = new SpanBuffers().As<BuffersSpanClient>().Echo([1]), copy = lease;
        copy.Dispose();
        lease.Dispose();
        return lease.Span.Length;
    });

    [Fact]
    public void A_second_result_is_an_error_for_the_caller() =>
        Assert.Equal(ExceptionCode.IllegalState, Assert.Throws<RemoteException>(() => Proxy<IBuffers>(new WritesTwice()).Echo([1])).Code);

    [Fact]
    public void A_returned_descriptor_is_closed_in_the_service_and_an_argument_stays_the_callers()
    {
        var service = new RemembersFile();
        using SafeFileHandle file = Samples.FileOf(3), returned = Proxy<global::Interop.IInterop>(service).Reopen(file);
        Assert.Equal((true, 3, 3), (service.File.IsClosed, RandomAccess.GetLength(file), RandomAccess.GetLength(returned)));
    }

    [Theory]
    [InlineData("READ WRITE", true, true)]
    [InlineData("READ ADMIN", true, true)]
    [InlineData("READ", true, false)]
    [InlineData("ADMIN", false, false)]
    public void EnforcePermission_asks_the_service_before_the_method_runs(string granted, bool mayRead, bool mayWrite)
    {
        var service = new Guarded(granted.Split(' '));
        IGuarded client = Proxy<IGuarded>(service);
        ExceptionCode? Outcome(Action call) => (Record.Exception(call) as RemoteException)?.Code;

        Assert.Equal(mayRead ? null : ExceptionCode.Security, Outcome(() => client.Read()));
        Assert.Equal(mayWrite ? null : ExceptionCode.Security, Outcome(client.Write));
        Assert.Equal(mayWrite, service.WasWritten);
    }

    private static long AllocatedBy(Action calls)
    {
        // The first calls fill the pools.
        for (int i = 0; i < 20; i++)
        {
            calls();
        }

        long before = GC.GetAllocatedBytesForCurrentThread();
        calls();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }

    private sealed class RemembersFile : InteropService
    {
        public SafeFileHandle File { get; private set; }

        public override SafeFileHandle Reopen(SafeFileHandle file) => File = file;
    }

    private sealed class WritesTwice : SpanBuffers
    {
        public override void Echo(ReadOnlySpan<byte> data, ReplyWriter<byte> result)
        {
            result.Write(data);
            result.Write(data);
        }
    }

    private sealed class Guarded(string[] granted) : GuardedStub
    {
        public bool WasWritten { get; private set; }

        public override int Read() => 1;

        public override void Write() => WasWritten = true;

        protected override bool CallerHasPermission(string permission) => granted.Contains(permission);
    }
}
