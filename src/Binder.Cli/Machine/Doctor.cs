using Binder.Rpc;

namespace Binder.Cli.Machine;

internal enum Verdict
{
    Ok,
    Note,
    Problem,
}

internal sealed record Finding(string Check, Verdict Verdict, string Detail, string? Fix = null);

/// <summary>Tries what a program would, step by step, and stops at the first step that fails. It changes nothing.</summary>
internal sealed class Doctor(KernelFacts kernel, string address, Func<BinderEndpoint> open)
{
    private const string SocketAddress = "unix:@binder";

    private readonly List<Finding> _findings = [];

    public List<Finding> Examine()
    {
        bool isDevice = !RpcAddress.IsSocketAddress(address) && !address.StartsWith(BinderDriver.EmbeddedScheme, StringComparison.Ordinal);
        if (TryOpen(isDevice) is { } endpoint)
        {
            CheckManager(endpoint);
        }
        else if (isDevice)
        {
            Add("sockets", Verdict.Note, $"Binder also works over a Unix socket, with no driver and no root: use the address {SocketAddress}.",
                $"export BINDER_ADDRESS={SocketAddress}; binderctl servicemanager &");
        }

        return _findings;
    }

    private static bool Supports<T>(ProcessState process, Ioctl request, T argument)
        where T : unmanaged => process.Connection.Control(request, ref argument) == 0;

    private static bool SupportsFreezing(IBinder manager)
    {
        try
        {
            manager.WatchFreezing(_ => { }).Dispose();
            return true;
        }
        catch (BinderException)
        {
            return false;
        }
    }

    private BinderEndpoint? TryOpen(bool isDevice)
    {
        BinderEndpoint? endpoint = null;
        BinderException? failure = null;
        try
        {
            endpoint = open();
        }
        catch (BinderException exception)
        {
            failure = exception;
        }

        if (isDevice)
        {
            CheckDriver(isProven: endpoint is not null);
            CheckDevice(failure);
        }
        else if (failure is not null)
        {
            Add("address", Verdict.Problem, failure.Message);
        }

        return endpoint;
    }

    private void CheckDriver(bool isProven)
    {
        if (isProven || kernel.IsLoaded)
        {
            Add("driver", Verdict.Ok, $"Linux {kernel.Release} has the binder driver.");
            Add("binderfs", kernel.BinderfsMount is null ? Verdict.Note : Verdict.Ok, kernel.BinderfsMount is { } mount ? $"It is mounted on {mount}."
                : kernel.HasBinderfs ? "The kernel has it, and it is not mounted."
                : "The kernel has none, so its devices are fixed when the driver loads.");
        }
        else if (kernel.HasModule)
        {
            Add("driver", Verdict.Problem, $"Linux {kernel.Release} has the module binder_linux, and it is not loaded.",
                $"sudo modprobe binder_linux devices={Shell.Quote(Path.GetFileName(address))}");
        }
        else
        {
            Add("driver", Verdict.Problem, $"This kernel ({kernel.Release}) has no binder driver, and no binder_linux module is installed for it. " +
                "It takes a kernel built with CONFIG_ANDROID_BINDER_IPC, such as Debian's or Ubuntu's; in a container, the host has to load it.");
        }
    }

    private void CheckDevice(BinderException? failure)
    {
        switch (failure?.Status)
        {
            case null:
                Add("device", Verdict.Ok, $"{address} is a binder device.");
                Add("permissions", Verdict.Ok, "This user may open it.");
                break;
            case BinderStatus.NameNotFound:
                Add("device", Verdict.Problem, $"{address} does not exist.", kernel.IsLoaded ? kernel.HowToMake(address) : null);
                break;
            case BinderStatus.PermissionDenied:
                Add("permissions", Verdict.Problem, $"The user {Environment.UserName} may not read and write {address}.", $"sudo chmod 666 {Shell.Quote(address)}");
                break;
            default:
                Add("device", Verdict.Problem, failure.Message);
                break;
        }
    }

    private void CheckManager(BinderEndpoint endpoint)
    {
        try
        {
            int count = endpoint.Services.List().Count;
            Add("manager", Verdict.Ok, $"It answers on {address}, and lists {count} service{(count == 1 ? "" : "s")}.");
            if (endpoint.ProcessState is { Format: var format })
            {
                Add("android", Verdict.Ok, $"The manager speaks {format.Version}, for the {format.Partition} partition.");
            }
        }
        catch (BinderException exception) when (exception.Status == BinderStatus.InvalidOperation && endpoint.ProcessState is null)
        {
            CheckRootObject(endpoint);
        }
        catch (BinderException exception) when (exception.Status == BinderStatus.NoInit)
        {
            Add("manager", Verdict.Problem, $"No service manager is running on {address}.", $"binderctl servicemanager -a {Shell.Quote(address)}");
        }
        catch (BinderException exception)
        {
            Add(exception.Status == BinderStatus.PermissionDenied ? "permissions" : "manager", Verdict.Problem, exception.Message);
        }

        if (endpoint.ProcessState is { } process)
        {
            CheckFeatures(process);
        }
    }

    private void CheckRootObject(BinderEndpoint endpoint)
    {
        try
        {
            using IBinder root = endpoint.GetRootObject();
            Add("manager", Verdict.Note, $"There is none: {address} serves one object, a '{root.GetInterfaceDescriptor()}'. Name it '{Invocation.RootName}'.");
        }
        catch (BinderException exception)
        {
            Add("address", Verdict.Problem, exception.Message);
        }
    }

    /// <summary>Asking about freezing takes an object, so it is left out where no manager answers.</summary>
    private void CheckFeatures(ProcessState process)
    {
        List<(string Name, bool IsPresent)> features =
        [
            ("one-way spam detection", Supports(process, Ioctl.EnableOneWaySpamDetection, 1)),
            ("extended errors", Supports(process, Ioctl.GetExtendedError, (0, 0, 0))),
        ];
        if (_findings.TrueForAll(finding => finding.Verdict != Verdict.Problem) && process.GetContextObject() is { } manager)
        {
            features.Add(("freeze notifications", SupportsFreezing(manager)));
        }

        Add("features", features.TrueForAll(feature => feature.IsPresent) ? Verdict.Ok : Verdict.Note,
            string.Join(", ", features.Select(feature => $"{feature.Name}: {(feature.IsPresent ? "yes" : "no")}")));
    }

    private void Add(string check, Verdict verdict, string detail, string? fix = null) => _findings.Add(new Finding(check, verdict, detail, fix));
}
