namespace Binder;

/// <summary>An in-process binder device: what its processes share. One lock covers the device and everything on it.</summary>
internal sealed class EmbeddedDevice(string name)
{
    private static readonly Dictionary<string, EmbeddedDevice> s_devices = [];

    private int _opens;

    public Lock Lock { get; } = new();

    public EmbeddedNode? ContextManager { get; set; }

    public Stack<EmbeddedTransaction> SpareTransactions { get; } = new();

    /// <summary>Opens the device of that name as a new process. It exists while any process has it open.</summary>
    public static EmbeddedDriver Open(string name)
    {
        lock (s_devices)
        {
            if (!s_devices.TryGetValue(name, out EmbeddedDevice? device))
            {
                s_devices[name] = device = new EmbeddedDevice(name);
            }

            device._opens++;
            return new EmbeddedDriver(device);
        }
    }

    public void Release()
    {
        lock (s_devices)
        {
            if (--_opens == 0)
            {
                s_devices.Remove(name);
            }
        }
    }
}
