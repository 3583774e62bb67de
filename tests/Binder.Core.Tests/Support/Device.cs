using System.Collections.Concurrent;

namespace Binder.Tests;

public readonly record struct Books(int Buffers, int Nodes, int References)
{
    public static Books operator +(Books a, Books b) => new(a.Buffers + b.Buffers, a.Nodes + b.Nodes, a.References + b.References);
}

/// <summary>A binder device for one test. Each endpoint opened on it is a process of its own to the driver.</summary>
public abstract class Device(string address) : IDisposable
{
    private readonly List<IDisposable> _owned = [];
    private readonly List<ProcessState> _processes = [];

    public string Address => address;

    protected IEnumerable<ProcessState> OpenProcesses => _processes.Where(process => !process.Connection.IsShutDown);

    public T Own<T>(T resource)
        where T : IDisposable
    {
        _owned.Add(resource);
        return resource;
    }

    public BinderEndpoint Open(BinderEndpointOptions options = null) => Track(BinderEndpoint.Open(Address, Patient(options)));

    /// <summary>A manager in the test's own process. On the kernel, no other endpoint of this process can call it.</summary>
    public BinderEndpoint OpenAsManager(ServiceManagerOptions manager = null, BinderEndpointOptions options = null) =>
        Track(BinderEndpoint.OpenAsManager(Address, manager, Patient(options)));

    /// <summary>With no thread pool.</summary>
    public ProcessState OpenRaw(BinderEndpointOptions options = null) => OpenRaw(driver => driver, options);

    /// <summary>A manager that this process can call. Disposing the result kills it.</summary>
    public abstract IDisposable StartManager(AndroidVersion version = AndroidVersion.Android14);

    /// <summary>What the driver holds for the test's open endpoints.</summary>
    public abstract Books ReadBooks();

    /// <summary>Waits until no buffer is left, and the driver and the library agree on no more objects and references than are expected.</summary>
    public void AssertClean(int nodes, int references)
    {
        var clock = System.Diagnostics.Stopwatch.StartNew();
        for (int round = 0; ; round++)
        {
            Books driver = ReadBooks();
            var library = new Books(
                0,
                OpenProcesses.Sum(process => process.LocalObjects.Count + (process.LocalObjects.ContextObject is null ? 0 : 1)),
                OpenProcesses.Sum(process => process.Runtime.LiveProxies));
            if (driver == library && driver.Nodes <= nodes && driver.References <= references)
            {
                return;
            }

            Assert.True(clock.Elapsed < Patience, $"The driver has {driver} and the library {library}; at most {new Books(0, nodes, references)} is expected.");
            if (round % 10 == 0)
            {
                Collect();
            }

            Thread.Sleep(50);
        }
    }

    public virtual void Dispose()
    {
        Enumerable.Reverse(_owned).ToList().ForEach(resource => resource.Dispose());
        GC.SuppressFinalize(this);
    }

    internal ProcessState OpenRaw(Func<BinderDriver, BinderDriver> wrap, BinderEndpointOptions options = null)
    {
        var process = Own(new ProcessState(new BinderRuntime(Address, Patient(options)), wrap(BinderDriver.Open(Address))));
        _processes.Add(process);
        return process;
    }

    private static BinderEndpointOptions Patient(BinderEndpointOptions options)
    {
        options ??= new BinderEndpointOptions();
        options.LookupTimeout = options.LookupTimeout == new BinderEndpointOptions().LookupTimeout ? Patience : options.LookupTimeout;
        return options;
    }

    private BinderEndpoint Track(BinderEndpoint endpoint)
    {
        _processes.Add(endpoint.ProcessState);
        return Own(endpoint);
    }
}

public sealed class EmbeddedTestDevice() : Device($"embedded:{Guid.NewGuid()}")
{
    public override IDisposable StartManager(AndroidVersion version = AndroidVersion.Android14) => Own(BinderEndpoint.OpenAsManager(
        Address,
        new ServiceManagerOptions { ClientCheckInterval = TimeSpan.FromMilliseconds(100), DeclaredServices = { "test.IDeclared/default" } },
        new BinderEndpointOptions { AndroidVersion = version }));

    public override Books ReadBooks() => OpenProcesses.Aggregate(default(Books), (sum, process) =>
    {
        BinderDriver driver = process.Connection.Driver;
        (int buffers, int nodes, int references) = ((EmbeddedDriver)((driver as SpyDriver)?.Inner ?? driver)).Books;
        return sum + new Books(buffers, nodes, references);
    });
}

/// <summary>One of the real devices that BINDER_TEST_DEVICES lists. Tests use no other, so they never touch a system's own.</summary>
public sealed class KernelTestDevice : Device
{
    private static readonly string[] s_given = (Environment.GetEnvironmentVariable("BINDER_TEST_DEVICES") ?? "").Split(' ', StringSplitOptions.RemoveEmptyEntries);
    private static readonly BlockingCollection<string> s_free = new(new ConcurrentQueue<string>(s_given));

    public KernelTestDevice()
        : base(Lease())
    {
    }

    public override IDisposable StartManager(AndroidVersion version = AndroidVersion.Android14) => StartPeer("manager", version.ToString());

    public ChildProcess StartPeer(string role, string argument) => Own(ChildProcess.StartPeer(role, Address, argument));

    public override Books ReadBooks() => ReadBooks(Environment.ProcessId);

    public Books ReadBooks(int pid)
    {
        Books books = default;
        bool isOurs = false;
        string process = "";

        // The file of one process goes when any of its opens is closed, so read the list of all.
        foreach (string line in File.ReadLines("/sys/kernel/debug/binder/state"))
        {
            process = line.StartsWith("proc ", StringComparison.Ordinal) ? line : process;
            isOurs = process == $"proc {pid}" && (line.StartsWith("context ", StringComparison.Ordinal) ? line == $"context {Path.GetFileName(Address)}" : isOurs);
            books += isOurs ? new Books(Counts("  buffer "), Counts("  node "), Counts("  ref ")) : default;
            int Counts(string prefix) => line.StartsWith(prefix, StringComparison.Ordinal) ? 1 : 0;
        }

        return books;
    }

    public override void Dispose()
    {
        base.Dispose();

        // To the back of the queue: the driver frees a closed process a moment later.
        s_free.Add(Address);
    }

    private static string Lease()
    {
        Assert.SkipWhen(s_given.Length == 0, "Needs a binder driver: list spare devices in BINDER_TEST_DEVICES, or run tools/kernel-tests.");
        return s_free.Take();
    }
}
