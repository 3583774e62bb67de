namespace Binder;

/// <summary>The service manager that an embedded device has while any endpoint is open on it, unless the user runs their own.</summary>
internal sealed class EmbeddedManager
{
    private static readonly Dictionary<string, EmbeddedManager> s_running = [];

    private readonly ProcessState _process;
    private int _users;

    private EmbeddedManager(ProcessState process) => _process = process;

    /// <summary>Null when the device has another manager. The first endpoint's options choose the Android version.</summary>
    public static EmbeddedManager? Join(string address, BinderEndpointOptions options)
    {
        lock (s_running)
        {
            if (!s_running.TryGetValue(address, out EmbeddedManager? manager))
            {
                var process = ProcessState.Open(address, new BinderEndpointOptions { AndroidVersion = options.AndroidVersion, Partition = options.Partition });
                try
                {
                    process.HostServiceManager(null);
                }
                catch (BinderException exception) when (exception.Status == BinderStatus.AlreadyExists)
                {
                    process.Dispose();
                    return null;
                }

                process.StartThreadPool();
                s_running[address] = manager = new EmbeddedManager(process);
            }

            manager._users++;
            return manager;
        }
    }

    public void Leave()
    {
        lock (s_running)
        {
            if (--_users == 0)
            {
                s_running.Remove(_process.Device);
                _process.Dispose();
            }
        }
    }
}
