namespace Binder.Tests;

public sealed class OptionLimitTests
{
    [Theory]
    [InlineData(nameof(BinderEndpointOptions.ReceiveAreaSize), 64 << 10, 4 << 20, 1016 << 10)]
    [InlineData(nameof(BinderEndpointOptions.MaxThreads), 0, int.MaxValue, 15)]
    [InlineData(nameof(BinderEndpointOptions.MaxCallerThreads), 1, int.MaxValue, 16)]
    [InlineData(nameof(BinderEndpointOptions.MaxQueuedCalls), 1, int.MaxValue, 65_536)]
    [InlineData(nameof(BinderEndpointOptions.MaxProxies), 1, int.MaxValue, 500_000)]
    [InlineData(nameof(BinderEndpointOptions.MaxMessageSize), 4 << 10, 32 << 20, null)]
    [InlineData(nameof(BinderEndpointOptions.MaxSessionsPerUser), 1, int.MaxValue, 4096)]
    [InlineData(nameof(BinderEndpointOptions.MaxIncomingConnections), 0, 64, 16)]
    [InlineData(nameof(BinderEndpointOptions.MaxRpcVersion), 0, 2, 2)]
    public void A_number_has_its_range_and_default(string name, int least, int most, int? usual)
    {
        Assert.Equal(usual, typeof(BinderEndpointOptions).GetProperty(name).GetValue(new BinderEndpointOptions()));
        AssertRange(name, [least, most], [least - 1, unchecked(most + 1)]);
    }

    [Theory]
    [InlineData(nameof(BinderEndpointOptions.CallTimeout), int.MaxValue)]
    [InlineData(nameof(BinderEndpointOptions.LookupTimeout), int.MaxValue)]
    [InlineData(nameof(BinderEndpointOptions.ShutdownTimeout), int.MaxValue)]
    [InlineData(nameof(BinderEndpointOptions.SpinTime), 1000)]
    public void A_time_has_its_range(string name, int mostMilliseconds)
    {
        TimeSpan most = TimeSpan.FromMilliseconds(mostMilliseconds), tick = TimeSpan.FromTicks(1);
        AssertRange(name, [TimeSpan.Zero, most], [-tick, most + tick]);
    }

    private static void AssertRange(string name, object[] accepted, object[] refused)
    {
        Array.ForEach(accepted, Open);
        Assert.All(refused, value => Assert.Equal(name, Assert.Throws<ArgumentOutOfRangeException>(() => Open(value)).ParamName));

        void Open(object value)
        {
            var options = new BinderEndpointOptions();
            typeof(BinderEndpointOptions).GetProperty(name).SetValue(options, value);
            using var process = ProcessState.Open($"embedded:{Guid.NewGuid()}", options);
            process.StartThreadPool();
        }
    }
}
