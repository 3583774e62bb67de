namespace Binder;

/// <summary>What the manager knows of a registered service.</summary>
public sealed class ServiceInfo
{
    internal ServiceInfo(string name, int pid) => (Name, Pid) = (name, pid);

    /// <summary>The name that it is registered under.</summary>
    public string Name { get; }

    /// <summary>The process that registered it.</summary>
    public int Pid { get; }

    /// <summary>Both managers' protocols send it as a parcelable of the name and the pid.</summary>
    internal static void Write(ParcelWriter writer, ServiceInfo service)
    {
        writer.WriteInt32(1);
        SizedBlock block = writer.BeginSized();
        writer.WriteString(service.Name);
        writer.WriteInt32(service.Pid);
        writer.EndSized(block);
    }

    internal static ServiceInfo Read(ParcelReader reader)
    {
        reader.ReadInt32();
        SizedBlock block = reader.BeginSized();
        var service = new ServiceInfo(reader.ReadString(), reader.ReadInt32());
        reader.EndSized(block);
        return service;
    }
}
