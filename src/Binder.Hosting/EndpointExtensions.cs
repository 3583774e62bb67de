namespace Binder.Hosting;

internal static class EndpointExtensions
{
    public static BinderRuntime Runtime(this BinderEndpoint endpoint) => endpoint.ProcessState?.Runtime ?? endpoint.Sockets!.Host.Runtime;
}
