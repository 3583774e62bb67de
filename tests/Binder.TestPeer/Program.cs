// The other process in tests that need one. It prints "ready", and exits when its standard input closes.
using Binder;
using Binder.TestPeer;

using BinderEndpoint endpoint = args switch
{
    ["manager", var address, var version] => BinderEndpoint.OpenAsManager(
        address,
        new ServiceManagerOptions { ClientCheckInterval = TimeSpan.FromMilliseconds(100), DeclaredServices = { "test.IDeclared/default" } },
        new BinderEndpointOptions { AndroidVersion = Enum.Parse<AndroidVersion>(version) }),
    ["server" or "client" or "caller", var address, _] => BinderEndpoint.Open(address, new BinderEndpointOptions { LookupTimeout = TimeSpan.FromSeconds(60) }),
    _ => throw new ArgumentException("usage: manager ADDRESS VERSION | server ADDRESS NAME | client ADDRESS NAME | caller ADDRESS -"),
};

IBinder held = null;
if (args[0] == "server")
{
    endpoint.Services.Add(args[2], new PeerService());
}
else if (args[0] == "client")
{
    // Holds the object that the service's first method returns.
    using IBinder service = endpoint.Services.Get(args[2]);
    using ParcelWriter data = service.CreateParcel();
    using ParcelReader reply = service.Transact(1, data);
    held = reply.ReadBinder();
}

Console.WriteLine("ready");
if (args[0] == "caller")
{
    Caller.ObeyInput(endpoint);
}

Console.In.ReadToEnd();
GC.KeepAlive(held);
