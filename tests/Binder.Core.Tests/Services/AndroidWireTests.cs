using System.Collections.Concurrent;
using static Binder.AndroidVersion;

namespace Binder.Tests;

/// <summary>
/// Literal bytes, worked out from each release's IServiceManager, Parcel and Stability sources and not from our writer. A stand-in
/// manager records what the client sends, and answers with literal bytes too.
/// </summary>
public sealed class AndroidWireTests : IDisposable
{
    // 26 units, "android.os.IServiceManager", a terminator and padding.
    private const string Descriptor = "1a000000 61006e00 64007200 6f006900 64002e00 6f007300 2e004900 53006500 72007600 69006300 65004d00 61006e00 61006700 65007200 00000000";
    private const string Token9 = "00004000 " + Descriptor;
    private const string Token10 = "00000080 ffffffff " + Descriptor;
    private const string Token11 = "00000080 ffffffff 54535953 " + Descriptor;
    private const string Power = " 05000000 70006f00 77006500 72000000";

    // As the manager gets it: the driver has made it handle 1, and kept the flags.
    private const string Object = " 852a6873 13010000 01000000 00000000 00000000 00000000";
    private const string Null9 = "852a6273 13010000 00000000 00000000 00000000 00000000";
    private const string Null13 = "852a6273 13000000 00000000 00000000 00000000 00000000 00000000";

    private readonly EmbeddedTestDevice _device = new();
    private readonly Recorder _manager = new();

    public AndroidWireTests()
    {
        ProcessState process = _device.OpenRaw();
        process.BecomeContextManager(_manager);
        process.StartThreadPool();
    }

    public void Dispose() => _device.Dispose();

    [Theory]
    [InlineData(Android9, 3, Token9 + Power + Object + " 00000000 08000000")]
    [InlineData(Android10, 3, Token10 + Power + Object + " 00000000 08000000")]
    [InlineData(Android11, 3, Token11 + Power + Object + " 0c000000 00000000 08000000")]
    [InlineData(Android12, 3, Token11 + Power + Object + " 0100000c 00000000 08000000")]
    [InlineData(Android13, 3, Token11 + Power + Object + " 0c000000 00000000 08000000")]
    [InlineData(Android14, 3, Token11 + Power + Object + " 0c000000 00000000 08000000")]
    [InlineData(Android15Qpr1, 4, Token11 + Power + Object + " 0c000000 00000000 08000000")]
    [InlineData(Android15Qpr2, 4, Token11 + Power + Object + " 0c000000 00000000 08000000")]
    [InlineData(Android16, 5, Token11 + Power + Object + " 0c000000 00000000 08000000")]
    public void Add(AndroidVersion version, uint code, string request)
    {
        Client(version, "00000000").Add("power", new Scripted());
        Assert.Equal((code, Hex(request)), Assert.Single(_manager.Requests));
    }

    [Fact]
    public void Add_from_the_vendor_partition()
    {
        _manager.Reply = "00000000";
        _device.Open(new BinderEndpointOptions { AndroidVersion = Android13, Partition = Partition.Vendor }).Services
            .Add("power", new Scripted(), new ServiceOptions { AllowIsolated = true, DumpPriority = DumpPriority.High });
        Assert.Equal((3u, Hex("00000080 ffffffff 52444e56 " + Descriptor + Power + Object + " 03000000 01000000 02000000")), Assert.Single(_manager.Requests));
    }

    [Theory]
    [InlineData(Android9, 2, Token9, "00000000")]
    [InlineData(Android10, 2, Token10, "00000000")]
    [InlineData(Android11, 2, Token11, "00000000 " + Null9 + " 00000000")]
    [InlineData(Android12, 2, Token11, "00000000 " + Null9 + " 01000000")]
    [InlineData(Android13, 2, Token11, "00000000 " + Null13)]
    [InlineData(Android14, 2, Token11, "00000000 " + Null13)]
    [InlineData(Android15Qpr1, 3, Token11, "00000000 01000000 00000000 " + Null13)]
    [InlineData(Android15Qpr1, 3, Token11, "00000000 01000000 01000000 " + Null13)]
    [InlineData(Android15Qpr2, 3, Token11, "00000000 01000000 00000000 01000000 24000000 " + Null13 + " 00000000")]
    [InlineData(Android16, 4, Token11, "00000000 01000000 00000000 01000000 24000000 " + Null13 + " 00000000")]
    public void Check_and_its_miss(AndroidVersion version, uint code, string token, string miss)
    {
        Assert.Null(Client(version, miss).Check("power"));
        Assert.Equal((code, Hex(token + Power)), Assert.Single(_manager.Requests));

        // Our manager gives the same answer, but for the accessor field that it never uses.
        using var other = new EmbeddedTestDevice();
        other.StartManager(version);
        using IBinder ours = other.OpenRaw().GetContextObject();
        string answer = ours.Call(code, data => data.WriteRaw(Convert.FromHexString(Hex(token + Power))), reply => Convert.ToHexStringLower(reply.BorrowBytes()));
        Assert.Equal(Hex(miss.Replace("00000000 01000000 01000000", "00000000 01000000 00000000")), answer);
    }

    [Theory]
    [InlineData(Android9, 4, Token9 + " 00000000 0f000000")]
    [InlineData(Android10, 4, Token10 + " 00000000 0f000000")]
    [InlineData(Android11, 4, Token11 + " 0f000000")]
    [InlineData(Android12, 4, Token11 + " 0f000000")]
    [InlineData(Android13, 4, Token11 + " 0f000000")]
    [InlineData(Android14, 4, Token11 + " 0f000000")]
    [InlineData(Android15Qpr1, 5, Token11 + " 0f000000")]
    [InlineData(Android15Qpr2, 5, Token11 + " 0f000000")]
    [InlineData(Android16, 6, Token11 + " 0f000000")]
    public void List(AndroidVersion version, uint code, string request)
    {
        _manager.Answers = 1;
        Assert.Equal(["power"], Client(version, version < Android11 ? Power : "00000000 01000000" + Power).List());
        Assert.Equal((code, Hex(request)), _manager.Requests.First());
    }

    /// <summary>Get, register and unregister for notifications, is-declared, client callback, unregister, instances, debug info.</summary>
    [Theory]
    [InlineData(Android11, new uint[] { 1, 5, 6, 7, 8, 9 })]
    [InlineData(Android12, new uint[] { 1, 5, 6, 7, 10, 11, 8, 12 })]
    [InlineData(Android13, new uint[] { 1, 5, 6, 7, 11, 12, 8, 13 })]
    [InlineData(Android14, new uint[] { 1, 5, 6, 7, 12, 13, 8, 14 })]
    [InlineData(Android15Qpr1, new uint[] { 2, 6, 7, 8, 13, 14, 9, 15 })]
    [InlineData(Android15Qpr2, new uint[] { 2, 6, 7, 8, 13, 14, 9, 15 })]
    [InlineData(Android16, new uint[] { 2, 7, 8, 9, 14, 15, 10, 16 })]
    public void The_other_methods(AndroidVersion version, uint[] codes)
    {
        ProcessState process = _device.OpenRaw(new BinderEndpointOptions { AndroidVersion = version });
        using var connection = new AndroidManagerConnection(process.GetContextObject(), process.Format);
        _manager.Reply = "00000000 " + (version < Android15Qpr1 ? Null13 : "00000000");
        connection.Find("power", start: true, default);
        _manager.Reply = "00000000 00000000";
        connection.Subscribe("power", _ => { }, default)(default);
        connection.IsDeclared("power", default);
        connection.WatchClients("power", new Scripted(), _ => { }, default);
        connection.TryUnregister("power", new Scripted(), default);
        if (version >= Android12)
        {
            connection.GetDeclaredInstances("power", default);
            connection.GetDebugInfo(default);
        }

        string first = Object + (version == Android12 ? " 0100000c" : " 0c000000"), second = first.Replace("13010000 01", "13010000 02");
        string[] arguments = [Power, Power + first, Power + first, Power, Power + first + second, Power + first, Power, ""];
        Assert.Equal(codes.Zip(arguments, (code, rest) => (code, Hex(Token11 + rest))), _manager.Requests);
    }

    [Theory]
    [InlineData(Android9, Null9)]
    [InlineData(Android10, Null9)]
    [InlineData(Android11, Null9 + " 00000000")]
    [InlineData(Android12, Null9 + " 01000000")]
    [InlineData(Android13, Null13)]
    [InlineData(Android14, Null13)]
    [InlineData(Android15Qpr1, Null13)]
    [InlineData(Android15Qpr2, Null13)]
    [InlineData(Android16, Null13)]
    public void A_null_binder(AndroidVersion version, string bytes)
    {
        using ParcelWriter writer = Parcel.Create(ParcelFormat.ForKernel(version));
        writer.WriteNullableBinder(null);
        Assert.Equal((Hex(bytes), 0), (Convert.ToHexStringLower(writer.BorrowBytes()), writer.Buffer.ObjectCount));
        using ParcelReader reader = writer.ToReader();
        Assert.Equal((null, 0), (reader.ReadNullableBinder(), reader.Remaining));
    }

    [Theory]
    [InlineData("852a6873 13000000 00000000 00000000 00000000 00000000 0c000000")]
    [InlineData("852a6273 13010000 01000000 00000000 01000000 00000000 0c000000")]
    [InlineData("852a6273 13000000 00000000 00000000 00000000 00000000 0c000000")]
    public void An_object_that_the_driver_did_not_list_is_refused(string bytes) =>
        Fails(BinderStatus.BadType, () => Parcel.Read(Convert.FromHexString(Hex(bytes))).ReadNullableBinder());

    [Theory]
    [InlineData("27", null)]
    [InlineData("28", Android9)]
    [InlineData("32", Android12)]
    [InlineData("35", null)]
    [InlineData("37", Android16)]
    [InlineData("", null)]
    public void The_api_level_gives_the_version_where_it_can(string level, AndroidVersion? version) => Assert.Equal(version, SystemProperties.VersionOf(level));

    private static string Hex(string spaced) => spaced.Replace(" ", "");

    private ServiceManager Client(AndroidVersion version, string reply)
    {
        _manager.Reply = reply;
        return _device.Open(new BinderEndpointOptions { AndroidVersion = version }).Services;
    }

    private sealed class Recorder() : LocalBinder("")
    {
        public ConcurrentQueue<(uint, string)> Requests { get; } = new();

        public string Reply { get; set; }

        public int Answers { get; set; } = int.MaxValue;

        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
        {
            Requests.Enqueue((code, Convert.ToHexStringLower(data.BorrowBytes())));
            reply.WriteRaw(Convert.FromHexString(Hex(Reply)));
            return Requests.Count <= Answers ? BinderStatus.Ok : BinderStatus.PermissionDenied;
        }
    }
}
