namespace Binder.Tests;

/// <summary>On the embedded driver, where a test can be several users.</summary>
public sealed class ManagerPolicyTests : IDisposable
{
    private readonly EmbeddedTestDevice _device = new();

    public void Dispose() => _device.Dispose();

    [Fact]
    public void A_manager_that_does_not_answer_is_named_with_the_setting()
    {
        string address = $"embedded:{Guid.NewGuid()}";
        using var silent = ProcessState.Open(address);
        silent.BecomeContextManager(new Scripted());
        using var client = ProcessState.Open(address, new BinderEndpointOptions { LookupTimeout = TimeSpan.FromMilliseconds(50) });
        Assert.Contains("LookupTimeout is 0.05 s", Fails(BinderStatus.TimedOut, () => client.Services.List()).Message);
    }

    [Fact]
    public void By_default_no_other_user_takes_over_a_live_name()
    {
        _device.OpenAsManager();
        (BinderEndpoint owner, BinderEndpoint root) = (OpenAs(1000), OpenAs(0));
        owner.Services.Add("name", new Scripted());
        Assert.Contains("user 1000", Refused(ExceptionCode.Security, () => root.Services.Add("name", new Scripted())).Message);
        Refused(ExceptionCode.Security, () => root.Services.Add("manager", new Scripted()));
        owner.Services.Add("name", new Scripted());

        owner.Dispose();
        Eventually(() => !root.Services.List().Contains("name"));
        root.Services.Add("name", new Scripted());
    }

    [Fact]
    public async Task A_policy_decides_who_adds_and_who_finds()
    {
        _device.OpenAsManager(new ServiceManagerOptions { CanAdd = access => access.Uid == 1, CanFind = access => access.Name != "secret" || access.Uid == 1 });
        (BinderEndpoint trusted, BinderEndpoint other) = (OpenAs(1), OpenAs(2));
        trusted.Services.Add("secret", new Scripted());

        Refused(ExceptionCode.Security, () => other.Services.Add("free", new Scripted()));
        Assert.NotNull(trusted.Services.Check("secret"));
        Assert.Null(other.Services.Check("secret"));
        Assert.Equal(["manager"], other.Services.List());
        Assert.Equal(["manager"], other.Services.GetDebugInfo().Select(info => info.Name));
        await Assert.ThrowsAsync<RemoteException>(() => other.Services.WaitAsync("secret").WaitAsync(Patience));
    }

    [Fact]
    public void Names_follow_Androids_rule()
    {
        ServiceManager services = _device.Open().Services;
        services.Add(new string('a', 127), new Scripted());
        services.Add("A-z_0.9/x", new Scripted());
        foreach (string name in (string[])["", new string('a', 128), "a b", "é", "a\u001b[2J"])
        {
            Assert.DoesNotContain('\u001b', Refused(ExceptionCode.IllegalArgument, () => services.Add(name, new Scripted())).RemoteMessage);
        }
    }

    [Fact]
    public async Task Each_user_has_a_limit_on_names_and_on_callbacks()
    {
        _device.OpenAsManager(new ServiceManagerOptions { MaxNamesPerUser = 2, MaxCallbacksPerUser = 1 });
        (BinderEndpoint greedy, BinderEndpoint other) = (OpenAs(1), OpenAs(2));
        foreach (string name in (string[])["a", "b", "b"])
        {
            greedy.Services.Add(name, new Scripted());
        }

        Refused(ExceptionCode.IllegalState, () => greedy.Services.Add("c", new Scripted()));
        other.Services.Add("c", new Scripted());

        var heard = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        using (greedy.Services.Watch("c", _ => heard.TrySetResult()))
        {
            await heard.Task.WaitAsync(Patience);
            await Assert.ThrowsAsync<RemoteException>(() => greedy.Services.WaitAsync("d").WaitAsync(Patience));
            Assert.NotNull(await other.Services.WaitAsync("a").WaitAsync(Patience));
        }

        Assert.NotNull(await greedy.Services.WaitAsync("c").WaitAsync(Patience));
    }

    [Theory]
    [InlineData(AndroidVersion.Android11, Partition.Vendor)]
    [InlineData(AndroidVersion.Android14, Partition.Vendor)]
    [InlineData(AndroidVersion.Android15Qpr2, Partition.Recovery)]
    public void The_partition_is_detected_unless_it_is_given(AndroidVersion version, Partition partition)
    {
        _device.OpenAsManager(options: new BinderEndpointOptions { AndroidVersion = version, Partition = partition });
        BinderEndpoint detecting = _device.Open();
        Assert.Equal(["manager"], detecting.Services.List());
        Assert.Same(ParcelFormat.ForKernel(version, partition), detecting.ProcessState.Format);
        Fails(BinderStatus.BadType, () => _device.Open(new BinderEndpointOptions { Partition = Partition.System }).Services.List());
    }

    private static RemoteException Refused(ExceptionCode code, Action action)
    {
        RemoteException exception = Assert.Throws<RemoteException>(action);
        Assert.Equal(code, exception.Code);
        return exception;
    }

    private BinderEndpoint OpenAs(uint uid)
    {
        BinderEndpoint endpoint = _device.Open();
        ((EmbeddedDriver)endpoint.ProcessState.Connection.Driver).Identity = new CallerIdentity(1, uid);
        return endpoint;
    }
}
