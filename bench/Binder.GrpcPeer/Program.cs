using System.Globalization;
using System.Net.Sockets;
using Binder.Benchmarks;
using Google.Protobuf;
using Grpc.Core;
using Grpc.Net.Client;
using GrpcPeer;
using Microsoft.AspNetCore.Server.Kestrel.Core;

if (args is not ["serve" or "call", var address, .. var settings] || address.Split(':', 2) is not ["unix", var path])
{
    Console.Error.WriteLine("usage: grpc-peer serve|call unix:PATH [--work NAME] [--iterations N] [--rate N] [--warm-up MILLISECONDS]");
    return 2;
}

if (args[0] == "serve")
{
    WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
    builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.ListenUnixSocket(path, listen => listen.Protocols = HttpProtocols.Http2));
    builder.Services.AddGrpc();
    WebApplication app = builder.Build();
    app.MapGrpcService<EchoService>();
    await app.StartAsync();
    Child.ServeUntilStopped(address);
    return 0;
}

using var channel = GrpcChannel.ForAddress("http://localhost", new() { HttpHandler = new SocketsHttpHandler { ConnectCallback = ConnectAsync, UseProxy = false } });
var client = new Echoing.EchoingClient(channel);
IConfiguration given = new ConfigurationBuilder().AddCommandLine(settings).Build();
var run = new LatencyRun(Number("iterations", 10_000), Number("rate", 0), TimeSpan.FromMilliseconds(Number("warm-up", 0)));

// Awaited, as gRPC's blocking calls only wait for these.
foreach (string work in given["work"] is { } only ? [only] : Payload.UsualWork)
{
    if (Payload.Of(work) is { } data)
    {
        var request = new Blob { Data = ByteString.CopyFrom(data) };
        BenchmarkException.Require(request.Equals(await client.EchoAsync(request)), "The service gave a wrong answer.");
        Console.WriteLine(await run.MeasureAsync(work, () => new ValueTask<Blob>(client.EchoAsync(request).ResponseAsync)));
    }
    else
    {
        var request = new Terms { A = 1, B = 2 };
        BenchmarkException.Require((await client.AddAsync(request)).Value == 3, "The service gave a wrong answer.");
        Console.WriteLine(await run.MeasureAsync(work, () => new ValueTask<Sum>(client.AddAsync(request).ResponseAsync)));
    }
}

return 0;

int Number(string name, int usual) => given[name] is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : usual;

async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, CancellationToken cancellation)
{
    var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
    await socket.ConnectAsync(new UnixDomainSocketEndPoint(path), cancellation);
    return new NetworkStream(socket, ownsSocket: true);
}

internal sealed class EchoService : Echoing.EchoingBase
{
    public override Task<Sum> Add(Terms request, ServerCallContext context) => Task.FromResult(new Sum { Value = request.A + request.B });

    public override Task<Blob> Echo(Blob request, ServerCallContext context) => Task.FromResult(request);
}
