using System.IO.Pipes;
using Binder.Aidl.Tests.Interop;
using Cases;
using Interop;

namespace Binder.Aidl.Tests.Generated;

/// <summary>Generated code between two endpoints.</summary>
public sealed class TransportTests : IDisposable
{
    private static readonly TimeSpan s_patience = TimeSpan.FromMinutes(2);

    private readonly BinderEndpoint _server = BinderEndpoint.Open($"embedded:{Guid.NewGuid()}");
    private readonly BinderEndpoint _client;

    public TransportTests() => _client = BinderEndpoint.Open(_server.Address);

    public void Dispose()
    {
        _client.Dispose();
        _server.Dispose();
    }

    [Fact]
    public void Every_construct_crosses_a_driver() => InteropClient.Check(Serve<IInterop>(new InteropService()));

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Every_construct_and_a_binder_in_a_holder_cross_a_socket(int version)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs Linux's Unix sockets.");
        var service = new LendsItself();
        using var server = BinderEndpoint.Listen($"unix:@{Guid.NewGuid()}", service);
        using var client = BinderEndpoint.Open(server.Address, new BinderEndpointOptions { MaxRpcVersion = version });
        IInterop proxy = client.GetRootObject<IInterop>();
        InteropClient.Check(proxy);

        service.IsLending = true;
        IBinder held = proxy.Defaults().Holder.Get<Choice>().Binder;
        Assert.Equal(proxy.AsBinder(), held);
        Assert.Equal(6, held.As<IInterop>().LastPosted());
    }

    [Fact]
    public async Task A_oneway_method_returns_before_the_server_runs()
    {
        var service = new Gated();
        IBuffers client = Serve<IBuffers>(service);

        client.Post([1]);
        await client.PostAsync([2]);
        Assert.False(service.Done.Task.IsCompleted);

        service.Gate.SetResult();
        Assert.Equal([1, 2], await service.Done.Task.WaitAsync(s_patience));
    }

    [Fact]
    public void An_async_service_knows_its_caller_after_await() =>
        Assert.Equal(Serve<IBuffers>(new TellsCaller(), "sync").Add(0, 0), Serve<IBuffers>(new AsyncBuffers()).Add(0, AsyncBuffers.AskForCaller));

    [Fact]
    public async Task A_descriptor_in_a_malformed_request_is_closed_at_once()
    {
        IBinder service = Serve<IBuffers>(new CopyingBuffers()).AsBinder();
        using var pipe = new AnonymousPipeServerStream(PipeDirection.In);
        using (ParcelWriter request = service.CreateRequest(IBuffers.Descriptor))
        {
            const uint Keep = 6;
            request.WriteParcelFileDescriptor(pipe.ClientSafePipeHandle);
            Assert.Equal(BinderStatus.NotEnoughData, service.TryTransact(Keep, request, out _));
        }

        pipe.DisposeLocalCopyOfClientHandle();
        Assert.Equal(-1, await Task.Run(pipe.ReadByte).WaitAsync(s_patience));
    }

    [Fact]
    public void Proxies_for_one_object_are_equal_and_are_disposed_apart()
    {
        IBuffers first = Serve<IBuffers>(new CopyingBuffers()), second = _client.Services.Get<IBuffers>("service");
        Assert.Equal((first, first.GetHashCode()), (second, second.GetHashCode()));
        Assert.NotEqual(first, Serve<IBuffers>(new CopyingBuffers(), "other"));

        first.Dispose();
        Assert.Throws<ObjectDisposedException>(() => first.Add(1, 2));
        Assert.Equal(3, second.Add(1, 2));
    }

    private T Serve<T>(IBinder service, string name = "service")
        where T : class, IBinderInterface<T>
    {
        _server.Services.Add(name, service);
        return _client.Services.Get<T>(name);
    }

    private sealed class LendsItself : InteropService
    {
        public bool IsLending { get; set; }

        public override Everything Defaults()
        {
            var value = new Everything();
            if (IsLending)
            {
                value.Holder.Set(new Choice { Binder = this });
            }

            return value;
        }
    }

    private sealed class TellsCaller : SpanBuffers
    {
        public override long Add(int a, long b) => BinderCall.Caller.Pid.Value;
    }

    private sealed class Gated : SpanBuffers
    {
        private readonly List<byte> _posted = [];

        public TaskCompletionSource Gate { get; } = new();

        public TaskCompletionSource<byte[]> Done { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public override void Post(ReadOnlySpan<byte> data)
        {
            Gate.Task.Wait(s_patience);
            _posted.AddRange(data);
            if (_posted.Count == 2)
            {
                Done.SetResult([.. _posted]);
            }
        }
    }
}
