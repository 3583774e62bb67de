using System.Text.RegularExpressions;
using Binder.Aidl.Tests.Compiler;

namespace Binder.Aidl.Tests.Generated;

/// <summary>The socket manager is written by hand, and its specification is AIDL. This calls the one with code generated from the other.</summary>
public partial class SocketManagerSpecificationTests
{
    private const string Client = """
        using System;
        using System.Collections.Generic;
        using System.IO;
        using System.Linq;
        using System.Threading.Tasks;
        using Binder;
        using Binder.Net;
        using Microsoft.Win32.SafeHandles;

        static class Client
        {
            public static IEnumerable<string> Run(BinderEndpoint endpoint, Action lookUp, TimeSpan patience)
            {
                ISocketManager manager = endpoint.GetRootObject<ISocketManager>();
                (Publication publication, Registrations registrations, Clients clients) = (new(), new(), new());
                var offer = new Offer { ProviderId = new string('p', 32), Ticket = new string('t', 32), Pid = Environment.ProcessId };

                manager.Subscribe("name", registrations);
                manager.Add("name", publication, offer.ProviderId, offer.Ticket);
                offer.Uid = manager.Find("name").Offer.Uid;
                yield return $"find {offer.Equals(manager.Find("name").Offer)} {manager.Find("manager").IsManager} {manager.Find("absent").Offer is null}";
                yield return $"announced {registrations.First.Task.WaitAsync(patience).Result.Equals(("name", offer))}";
                manager.Unsubscribe("name", registrations);
                yield return $"list {manager.List().Single(service => service.Name == "name").Pid == offer.Pid}";
                yield return $"declared {manager.IsDeclared("a.IB/c")} {manager.GetDeclaredInstances("a.IB").Length}";

                using SafeFileHandle noDoor = File.OpenHandle("/dev/null");
                yield return $"introduce {Refusal(() => manager.Introduce("name", offer, noDoor))}";
                lookUp();
                yield return $"connect {publication.Connected.Task.Wait(patience)}";

                yield return $"watch {manager.WatchClients("name", publication, clients) > 0}";
                manager.ReportClients("name", publication, true);
                yield return $"clients {clients.Seen.Task.Wait(patience)}";
                yield return $"unregister {Refusal(() => manager.TryUnregister("name", publication))}";
            }

            static ExceptionCode? Refusal(Action call)
            {
                try { call(); return null; }
                catch (RemoteException refusal) { return refusal.Code; }
            }

            sealed class Publication : PublicationStub
            {
                public TaskCompletionSource Connected { get; } = new();
                public override void Connect(SafeFileHandle door) { door.Dispose(); Connected.TrySetResult(); }
            }

            sealed class Registrations : ServiceCallbackStub
            {
                public TaskCompletionSource<(string, Offer)> First { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
                public override void OnRegistration(string name, Offer offer) => First.TrySetResult((name, offer));
            }

            sealed class Clients : ClientCallbackStub
            {
                public TaskCompletionSource Seen { get; } = new();
                public override void OnClients(bool hasClients) => _ = hasClients && Seen.TrySetResult();
            }
        }
        """;

    [Fact]
    public async Task Every_method_is_as_the_manual_declares_it()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs Linux's Unix sockets.");
        string aidl = AidlBlock().Match(await File.ReadAllTextAsync(Path.Join(AppContext.BaseDirectory, "socket-manager.md"))).Groups[1].Value;
        var run = new TestProject(aidl).Compile(Client).GetType("Client").GetMethod("Run")
            .CreateDelegate<Func<BinderEndpoint, Action, TimeSpan, IEnumerable<string>>>();
        var options = new BinderEndpointOptions { LookupTimeout = TimeSpan.FromMinutes(2) };
        using var manager = BinderEndpoint.OpenAsManager($"unix:@{Guid.NewGuid()}", new() { ClientCheckInterval = TimeSpan.FromMilliseconds(50) });
        using var provider = BinderEndpoint.Open(manager.Address, options);
        using var client = BinderEndpoint.Open(manager.Address, options);

        // The lookup finds nothing, since this provider closes the door that it is given.
        string[] results = [.. run(provider, () => Assert.Null(client.Services.Check("name")), options.LookupTimeout)];

        Assert.Equal(
            ["find True True True", "announced True", "list True", "declared False 0", "introduce Security", "connect True", "watch True", "clients True", "unregister IllegalState"],
            results);
    }

    [GeneratedRegex("```aidl(.*?)```", RegexOptions.Singleline)]
    private static partial Regex AidlBlock();
}
