using System.Globalization;
using Android.Os;
using Binder;

try
{
    switch (args)
    {
        case []:
            ShutDownStandIn();
            return 0;
        case [string address, "--code", string text] when uint.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out uint code) && code != 0:
            ShutDownDevice(address, code);
            return 0;
        default:
            Console.Error.WriteLine("""
                usage: Power                      asks a stand-in to shut down, which only prints the request
                       Power ADDRESS --code N     really shuts down the device, for example: Power /dev/binder --code N

                N is TRANSACTION_shutdown in IPowerManager.Stub of that device's own framework.jar. It differs by release and by ROM,
                and the codes beside it reboot or crash the device, so this program never guesses it.
                """);
            return 2;
    }
}
catch (BinderException exception)
{
    Console.Error.WriteLine(exception.Message);
    return 1;
}

static void ShutDownStandIn()
{
    using var system = BinderEndpoint.Open("embedded:power");
    system.Services.Add("power", new StandInPowerManager());

    using var endpoint = BinderEndpoint.Open("embedded:power");
    IBinder service = endpoint.Services.Get("power");
    using IPowerManager power = service.As<IPowerManager>();
    power.Shutdown(false, "mcu", false);
}

// What the generated proxy sends, under a code that is known only at run time.
static void ShutDownDevice(string address, uint code)
{
    using var endpoint = BinderEndpoint.Open(address);
    using IBinder power = endpoint.Services.Get("power");
    using ParcelWriter request = power.CreateRequest(IPowerManager.Descriptor, "shutdown");
    request.WriteBoolean(false);
    request.WriteString("mcu");
    request.WriteBoolean(false);
    using ParcelReader reply = power.Transact(code, request);
    reply.EnsureSuccess();
}

internal sealed class StandInPowerManager : PowerManagerStub
{
    public override void Shutdown(bool confirm, string reason, bool wait) =>
        Console.WriteLine($"stand-in power service: shutdown(confirm: {confirm}, reason: \"{reason}\", wait: {wait})");
}
