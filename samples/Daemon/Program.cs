using DaemonSample;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

HostApplicationBuilder builder = Host.CreateApplicationBuilder(args);
builder.Services.AddBinder().AddService<StoreService>("sample.store");
await builder.Build().RunAsync();
