namespace Binder;

/// <summary>Learns which Android version and partition a manager speaks, with calls that cannot change its state in any version.</summary>
internal static class ManagerProbe
{
    /// <summary>The highest code of each is getServiceDebugInfo, so asking from the top reaches no other method.</summary>
    private static readonly AndroidVersion[] s_newestFirst =
        [AndroidVersion.Android16, AndroidVersion.Android15Qpr1, AndroidVersion.Android14, AndroidVersion.Android13, AndroidVersion.Android12];

    /// <param name="manager">Handle 0.</param>
    /// <param name="partition">The likeliest partition.</param>
    /// <param name="isPartitionFixed">Whether to try no other.</param>
    /// <param name="deadline">For all the calls.</param>
    public static ParcelFormat Detect(IBinder manager, Partition partition, bool isPartitionFixed, CallDeadline deadline)
    {
        AndroidVersion version = AndroidVersion.Android11;
        BinderStatus status = BinderStatus.UnknownTransaction;
        for (int i = 0; i < s_newestFirst.Length && status == BinderStatus.UnknownTransaction; i++)
        {
            status = Ask(manager, ParcelFormat.ForKernel(s_newestFirst[i], partition), ManagerMethod.GetServiceDebugInfo, deadline);
            version = status == BinderStatus.UnknownTransaction ? version : s_newestFirst[i];
        }

        if (status == BinderStatus.PermissionDenied)
        {
            // The managers written in C refuse everything that way. They differ in the length of the token.
            var android10 = ParcelFormat.ForKernel(AndroidVersion.Android10, partition);
            return Ask(manager, android10, ManagerMethod.CheckService, deadline) == BinderStatus.Ok
                ? android10
                : ParcelFormat.ForKernel(AndroidVersion.Android9, partition);
        }

        var format = ParcelFormat.ForKernel(version, partition);
        if (status != BinderStatus.Ok && !isPartitionFixed)
        {
            format = ((Partition[])[partition, Partition.System, Partition.Vendor, Partition.Recovery, Partition.Unknown])
                .Select(candidate => ParcelFormat.ForKernel(version, candidate))
                .FirstOrDefault(candidate => Ask(manager, candidate, ManagerMethod.CheckService, deadline) != BinderStatus.BadType, format);
        }

        return version == AndroidVersion.Android15Qpr1 && AnswersWithMetadata(manager, format, deadline)
            ? ParcelFormat.ForKernel(AndroidVersion.Android15Qpr2, format.Partition)
            : format;
    }

    private static BinderStatus Ask(IBinder manager, ParcelFormat format, ManagerMethod method, CallDeadline deadline)
    {
        using ParcelWriter data = Request(format, method);
        BinderStatus status = manager.TryTransact(format.Release.CodeOf(method), data, out ParcelReader reply, deadline.ToOptions());
        reply.Dispose();
        return status is BinderStatus.DeadObject or BinderStatus.TimedOut
            ? throw BinderException.For(status, $"The service manager did not answer when asked for its version ({status}).")
            : status;
    }

    /// <summary>After the status, the union's marker and its field comes a parcelable's marker in QPR2, and an object's type in QPR1.</summary>
    private static bool AnswersWithMetadata(IBinder manager, ParcelFormat format, CallDeadline deadline)
    {
        using ParcelWriter data = Request(format, ManagerMethod.CheckService);
        using ParcelReader reply = manager.Transact(format.Release.CodeOf(ManagerMethod.CheckService), data, deadline.ToOptions());
        return reply.BorrowBytes() is [0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, ..];
    }

    private static ParcelWriter Request(ParcelFormat format, ManagerMethod method)
    {
        ParcelWriter data = Parcel.Create(format);
        data.WriteInterfaceToken(AndroidManager.Descriptor);
        if (method == ManagerMethod.CheckService)
        {
            data.WriteString(AndroidManager.OwnName);
        }

        return data;
    }
}
