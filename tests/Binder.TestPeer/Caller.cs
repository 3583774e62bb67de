namespace Binder.TestPeer;

/// <summary>A client that a test drives by lines: "get NAME" looks a service up, and "call NAME" uses the reference that it got last.</summary>
internal static class Caller
{
    public static void ObeyInput(BinderEndpoint endpoint)
    {
        Dictionary<string, IBinder> services = [];
        while (Console.ReadLine()?.Split(' ') is [var verb, var name])
        {
            if (verb == "get")
            {
                IBinder service = services[name] = endpoint.Services.Get(name);
                service.LinkToDeath(() => Console.WriteLine($"{name} died"));
            }

            Console.WriteLine(Call(name, services[name]));
        }
    }

    private static string Call(string name, IBinder service)
    {
        using ParcelWriter data = service.CreateParcel();
        BinderStatus status = service.TryTransact(PeerService.CallerPid, data, out ParcelReader reply);
        using (reply)
        {
            return status == BinderStatus.Ok ? $"{name} in {service.GetDebugPid()} saw {reply.ReadInt32()}" : $"{name}: {status}";
        }
    }
}
