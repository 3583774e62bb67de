using System.Collections.Concurrent;

namespace Binder.Tests;

public sealed class EmbeddedThrowingCode() : ThrowingCode(new EmbeddedTestDevice());

public sealed class UnixThrowingCode() : ThrowingCode(new UnixTestDevice());

[Trait("Needs", "Kernel")]
public sealed class KernelThrowingCode() : ThrowingCode(new KernelTestDevice());

/// <summary>Every place where the library runs a user's code. Each endpoint has one serving thread, and a warning handler that throws too.</summary>
public abstract class ThrowingCode : IDisposable
{
    private static readonly Handler s_throws = (_, _) => throw new FormatException("planted");

    private readonly Device _device;
    private readonly ConcurrentQueue<BinderWarning> _warnings = new();

    protected ThrowingCode(Device device) => (_device = device).StartManager();

    public void Dispose()
    {
        _device.Dispose();
        GC.SuppressFinalize(this);
    }

    [Fact]
    public void A_one_way_handler_that_throws_does_not_stop_the_next()
    {
        using var gate = new Gate();
        gate.Dispose();
        IBinder remote = Connect(new Scripted(s_throws, (_, _) => gate.Pass()), Open());
        WeakReference unread = WithTemporary(temporary => remote.Call(1, data => data.WriteBinder(temporary), OneWay));
        remote.Call(2, null, OneWay);

        Eventually(() => gate.Arrived == 1 && IsCollected(unread));
        AwaitWarnings(BinderWarningKind.HandlerFailed, 1);
    }

    [Fact]
    public void A_nested_callback_that_throws_fails_that_call_and_not_the_outer_one()
    {
        IBinder remote = Connect(
            new Scripted((data, reply) => reply.WriteString(data.ReadBinder().Call(1, null, answer => answer.ReadStatus().Message))), Open());
        Assert.Equal("FormatException: planted", remote.Call(1, data => data.WriteBinder(new Scripted(s_throws)), reply => reply.ReadString()));
        AwaitWarnings(BinderWarningKind.HandlerFailed, 1);
    }

    [Fact]
    public void A_handler_that_throws_releases_what_it_had_put_in_its_reply()
    {
        WeakReference written = null;
        IBinder remote = Connect(
            new Scripted((_, reply) =>
            {
                var made = new Scripted();
                written = new WeakReference(made);
                reply.WriteBinder(made);
                throw new UnprintableException();
            }),
            Open());
        Fails(BinderStatus.UnknownError, () => remote.Call(1));
        Eventually(() => IsCollected(written));
        Assert.Equal(BinderStatus.Ok, remote.Ping());
    }

    [Fact]
    public async Task A_handler_that_is_cancelled_by_the_disposal_of_its_endpoint_is_a_death()
    {
        using var gate = new Gate();
        gate.Dispose();
        BinderEndpoint server = Open();
        server.Services.Add("service", new Scripted((_, _) =>
        {
            using AsyncCallScope scope = BinderCall.BeginAsync();
            gate.Pass();
            scope.Wait(new ValueTask(Task.Delay(Timeout.Infinite, scope.CancellationToken)));
        }));
        Task call = OnThread(() => Open().Services.Get("service").Call(1));
        Eventually(() => gate.Arrived == 1);

        server.Dispose();
        await Assert.ThrowsAsync<DeadObjectException>(() => call);
        AwaitWarnings(BinderWarningKind.HandlerFailed, 0);
    }

    [Fact]
    public async Task A_reader_of_an_asynchronous_reply_that_throws_fails_its_task_and_frees_the_reply()
    {
        IBinder remote = Connect(new Scripted((_, reply) => reply.BorrowNewArray<byte>(600_000)), Open());
        for (int i = 0; i < 3; i++)
        {
            await Assert.ThrowsAsync<FormatException>(() => remote.TransactAsync(1, remote.CreateParcel(), _ => throw new FormatException()).AsTask());
        }
    }

    [Fact]
    public async Task A_death_recipient_that_throws_does_not_stop_the_others()
    {
        (BinderEndpoint server, BinderEndpoint client) = (Open(), Open());
        server.Services.Add("dying", new Scripted());
        IBinder remote = client.Services.Get("dying");
        remote.LinkToDeath(() => throw new FormatException());
        remote.GetDeathToken().Register(() => throw new FormatException());
        Task death = remote.WaitForDeathAsync();

        server.Dispose();
        await death.WaitAsync(Patience);
        remote.LinkToDeath(() => throw new FormatException());
        AwaitWarnings(BinderWarningKind.CallbackFailed, 3);
        client.Services.Add("alive", new Scripted(Increment));
        Assert.Equal(2, Open().Services.Get("alive").CallInt(1, 1));
    }

    [Fact]
    public void A_watcher_of_a_name_that_throws_hears_of_the_next_registration()
    {
        BinderEndpoint server = Open();
        using IDisposable watch = Open().Services.Watch("name", _ => throw new FormatException());
        for (int count = 1; count <= 2; count++)
        {
            server.Services.Add("name", new Scripted());
            AwaitWarnings(BinderWarningKind.CallbackFailed, count);
        }
    }

    private void AwaitWarnings(BinderWarningKind kind, int count) => Eventually(() => _warnings.Count(warning => warning.Kind == kind) == count);

    private BinderEndpoint Open() => _device.Open(new BinderEndpointOptions
    {
        MaxThreads = 0,
        OnWarning = warning =>
        {
            _warnings.Enqueue(warning);
            throw new FormatException();
        },
    });

    private IBinder Connect(LocalBinder service, BinderEndpoint client)
    {
        Open().Services.Add("service", service);
        return client.Services.Get("service");
    }

    private sealed class UnprintableException : Exception
    {
        public override string Message => throw new FormatException();
    }
}
