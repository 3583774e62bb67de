using System.Globalization;
using Binder;
using Binder.Soak;

switch (args)
{
    case ["--manager", var address]:
        using (BinderEndpoint.OpenAsManager(address, options: Peer.Options))
        {
            Peer.Obey(() => { }, () => { });
        }

        return 0;
    case ["--peer", var address, var slot, var folder]:
        Peer.Run(address, int.Parse(slot, CultureInfo.InvariantCulture), folder);
        return 0;
    case [var address, var callText, var killText]
        when long.TryParse(callText, out long calls) && int.TryParse(killText, out int kills) && calls > 0 && kills >= 0:
        try
        {
            using var soak = new Coordinator(address);
            soak.Run(calls, kills);
            return 0;
        }
        catch (SoakFailure failure)
        {
            Console.Error.WriteLine($"FAILED: {failure.Message}");
            return 1;
        }

    default:
        Console.Error.WriteLine("""
            usage: Binder.Soak ADDRESS CALLS KILLS

            Four processes call each other until CALLS calls are checked. Two of them and the service manager are killed, KILLS times in all.
            ADDRESS is 'sockets', or a binder device that has no service manager. A device needs root, to read the driver's books in debugfs.
            """);
        return 2;
}
