namespace Binder;

/// <summary>What the manager knows of a registered service.</summary>
public sealed class ServiceInfo
{
    internal ServiceInfo(string name, int pid) => (Name, Pid) = (name, pid);

    /// <summary>The name that it is registered under.</summary>
    public string Name { get; }

    /// <summary>The process that registered it.</summary>
    public int Pid { get; }
}
