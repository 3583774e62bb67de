using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Sample;

namespace Binder.Hosting.Tests;

/// <summary>A store whose <c>get</c> is a lambda.</summary>
public sealed class Store(Func<string, string> get) : StoreStub
{
    public override string Get(string key) => get(key);

    public override void Put(string key, string value) => throw new InvalidOperationException("Read only.");

    public override string WaitFor(string key, int timeoutMillis) => throw new ServiceSpecificException(7);
}

/// <summary>Holds handlers until it is opened or disposed.</summary>
public sealed class Gate : IDisposable
{
    private readonly TaskCompletionSource _open = new();
    private int _arrived;

    public int Arrived => Volatile.Read(ref _arrived);

    public string Pass(string result)
    {
        Interlocked.Increment(ref _arrived);
        _open.Task.Wait();
        return result;
    }

    public void Dispose() => _open.TrySetResult();
}

public sealed class LogRecorder : ILoggerProvider, ILogger
{
    public ConcurrentQueue<(LogLevel Level, string Text, Exception Exception)> Entries { get; } = new();

    public ILogger CreateLogger(string categoryName) => this;

    public IDisposable BeginScope<TState>(TState state) => null;

    public bool IsEnabled(LogLevel logLevel) => true;

    public void Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception exception, Func<TState, Exception, string> formatter) =>
        Entries.Enqueue((logLevel, formatter(state, exception), exception));

    public bool Has(string text) => Entries.Any(entry => entry.Text.Contains(text));

    public void Dispose()
    {
    }
}

public static class Helpers
{
    /// <summary>Long enough for a loaded machine. No passing test waits it out.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    public static string NewAddress(string scheme = "embedded:") => $"{scheme}test.{Guid.NewGuid():N}";

    public static BinderEndpoint Open(string address) => BinderEndpoint.Open(address, new() { LookupTimeout = Patience });

    public static IHost Build(string address, Action<BinderBuilder, IServiceCollection> add, LogRecorder log = null, params (string Key, string Value)[] settings)
    {
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Configuration.AddInMemoryCollection([new("Binder:LookupTimeout", "00:01:00"), new("Binder:ShutdownTimeout", "00:01:00")]);
        builder.Configuration.AddInMemoryCollection(settings.Select(setting => KeyValuePair.Create(setting.Key, setting.Value)));
        builder.Logging.AddProvider(log ?? new LogRecorder());
        add(builder.Services.AddBinder(address), builder.Services);
        return builder.Build();
    }

    public static Action<BinderBuilder, IServiceCollection> Serving(Func<string, string> get) => (binder, services) =>
    {
        services.AddSingleton(new Store(get));
        binder.AddService<Store>("store");
    };

    public static void Eventually(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        for (var clock = Stopwatch.StartNew(); !condition(); Thread.Sleep(5))
        {
            Assert.True(clock.Elapsed < Patience, $"Never came true: {what}");
        }
    }
}
