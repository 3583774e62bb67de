using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Runtime.Versioning;

namespace Binder.Tests;

/// <summary>Where a server may listen, and who gets in.</summary>
[SupportedOSPlatform("linux")]
public sealed partial class AddressTests : SocketTest
{
    private const uint Stranger = 54321;

    [Theory]
    [InlineData("unix:")]
    [InlineData("unix:@")]
    [InlineData("unix:a\0b")]
    [InlineData("tcp:7")]
    [InlineData("tcp:127.0.0.1:65536")]
    [InlineData("vsock:1")]
    [InlineData("vsock:1:-2")]
    public void A_malformed_address_shows_the_form(string address) =>
        Assert.Contains("The form is", Assert.Throws<ArgumentException>(() => BinderEndpoint.Open(address)).Message);

    [Fact]
    public void A_path_may_have_107_bytes()
    {
        string path = Path.Combine(Folder, "s").PadRight(107, 's');

        Assert.Equal(BinderStatus.Ok, Connect(Listen(new Scripted(), address: "unix:" + path)).Ping());
        Assert.Contains("too long for a Unix socket: 108 bytes", Assert.Throws<ArgumentException>(() => BinderEndpoint.Open($"unix:{path[..^1]}é")).Message);
    }

    [Fact]
    public void A_socket_file_is_its_owners_unless_widened_and_goes_with_its_server()
    {
        BinderEndpoint own = Listen(new Scripted()), widened = Listen(new Scripted(), options => options.AllowUser = _ => true);

        Assert.Equal("600 666", string.Join(' ', new[] { own, widened }.Select(server => Convert.ToString((int)File.GetUnixFileMode(server.Address[5..]), 8))));
        own.Dispose();
        Assert.False(File.Exists(own.Address[5..]));
    }

    [Fact]
    public void A_stale_socket_is_replaced_and_nothing_else_is()
    {
        (string stale, string file, string link) = (NewPath(), NewPath(), NewPath());
        using var deaf = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        deaf.Bind(new UnixDomainSocketEndPoint(stale));
        File.WriteAllText(file, "precious");
        File.CreateSymbolicLink(link, stale);

        Assert.All([file, link, Folder], path => Assert.Contains("not a socket", Refused(path)));
        BinderEndpoint server = Listen(new Scripted(), address: "unix:" + stale);
        Assert.Contains("in use", Refused(stale));

        Assert.Equal(BinderStatus.Ok, Connect(server).Ping());
        Assert.Equal("precious", File.ReadAllText(file));

        string Refused(string path) => Fails(BinderStatus.AlreadyExists, () => Listen(new Scripted(), address: "unix:" + path)).Message;
    }

    [Fact]
    public void A_server_leaves_its_successors_file_alone()
    {
        BinderEndpoint first = Listen(new Scripted());
        File.Delete(first.Address[5..]);
        BinderEndpoint second = Listen(new Scripted(), address: first.Address);

        first.Dispose();

        Assert.Equal(BinderStatus.Ok, Connect(second).Ping());
    }

    [Theory]
    [InlineData("tcp:0.0.0.0:0")]
    [InlineData("tcp:[::]:0")]
    public void Tcp_listens_on_loopback_only_by_default(string address) =>
        Assert.Contains("AllowRemoteTcp", Fails(BinderStatus.PermissionDenied, () => Listen(new Scripted(), address: address)).Message);

    [Fact]
    public void An_address_with_no_server_says_so() =>
        Fails(BinderStatus.NameNotFound, () => Open("unix:" + NewPath(), options => options.LookupTimeout = TimeSpan.FromMilliseconds(30)).GetRootObject());

    [Fact]
    public void A_root_object_is_reachable_on_a_device_too() =>
        Assert.Equal(2, Connect(Listen(new Scripted(Increment), address: $"embedded:{UniqueName()}")).CallInt(1, 1));

    [Fact]
    public void The_owner_check_covers_abstract_names_on_both_sides()
    {
        Assert.SkipUnless(CallerIdentity.Self.Uid == 0, "Needs root, to act as a second user.");
        uint? seen = null;
        var service = new Scripted((_, _) => seen = BinderCall.Caller.Uid);
        BinderEndpoint own = Listen(service, address: $"unix:@{UniqueName()}");
        BinderEndpoint widened = Listen(service, options => options.AllowUser = uid => uid == Stranger, $"unix:@{UniqueName()}");
        BinderEndpoint squatter = AsStranger(() => Listen(service, options => options.AllowUser = _ => true, $"unix:@{UniqueName()}"));

        Assert.Contains("not be open to this user", AsStranger(() => Fails(BinderStatus.PermissionDenied, () => Connect(own))).Message);
        AwaitWarning($"uid {Stranger} was refused");
        AsStranger(() => Connect(widened)).Call(1);
        Assert.Equal(Stranger, seen);

        Assert.Contains($"served by uid {Stranger}", Fails(BinderStatus.PermissionDenied, () => Connect(squatter)).Message);
        Connect(squatter, options => options.AllowUser = uid => uid == Stranger).Call(1);
    }

    [Fact]
    public void Through_a_manager_each_side_sees_the_others_user_and_a_live_name_is_safe()
    {
        Assert.SkipUnless(CallerIdentity.Self.Uid == 0, "Needs root, to act as a second user.");
        string address = Own(BinderEndpoint.OpenAsManager($"unix:@{UniqueName()}", options: Options(options => options.AllowUser = _ => true))).Address;
        uint? client = null, provider = null;
        Open(address).Services.Add("name", new Scripted((data, _) =>
        {
            client = BinderCall.Caller.Uid;
            data.ReadBinder().Call(1);
        }));

        RemoteException refusal = AsStranger(() =>
        {
            ServiceManager services = Open(address).Services;
            services.Get("name").Call(1, data => data.WriteBinder(new Scripted((_, _) => provider = BinderCall.Caller.Uid)));
            return Assert.Throws<RemoteException>(() => services.Add("name", new Scripted()));
        });

        Assert.Equal((Stranger, 0u, ExceptionCode.Security), (client.Value, provider.Value, refusal.Code));
    }

    /// <summary>The bare system call changes the effective user of one thread alone, and of those that it starts.</summary>
    private static T AsStranger<T>(Func<T> work) => OnThread(() =>
    {
        nint setResUid = RuntimeInformation.ProcessArchitecture == Architecture.X64 ? 117 : 147;
        Assert.Equal(0, SystemCall(setResUid, -1, (nint)Stranger, -1));
        try
        {
            return work();
        }
        finally
        {
            SystemCall(setResUid, -1, 0, -1);
        }
    }).GetAwaiter().GetResult();

    [LibraryImport("libc", EntryPoint = "syscall")]
    private static partial nint SystemCall(nint number, nint first, nint second, nint third);
}
