using System.Buffers.Binary;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;

namespace Binder.Rpc;

/// <summary>A parsed <c>unix:</c>, <c>tcp:</c> or <c>vsock:</c> address.</summary>
internal sealed class RpcAddress
{
    /// <summary>The 108 bytes of <c>sun_path</c>, less the zero that ends a path or starts an abstract name.</summary>
    private const int MaxUnixName = 107;

    private readonly byte[] _native;

    private RpcAddress(string text, int family, int length)
    {
        (Text, Family, _native) = (text, family, new byte[length]);
        BinaryPrimitives.WriteUInt16LittleEndian(_native, (ushort)family);
    }

    public string Text { get; }

    public int Family { get; }

    /// <summary>The <c>sockaddr</c>.</summary>
    public ReadOnlySpan<byte> Native => _native;

    /// <summary>The socket's file; null for an abstract name and for other families.</summary>
    public string? Path { get; private init; }

    /// <summary>Whether it is a TCP address that other machines may reach.</summary>
    public bool IsRemoteTcp { get; private init; }

    public bool IsUnix => Family == Posix.UnixFamily;

    public static bool IsSocketAddress(string text) => text.Split(':', 2) is ["unix" or "tcp" or "vsock", _];

    public static RpcAddress Parse(string address) => address.Split(':', 2) switch
    {
        ["unix", { Length: > 0 } name] when name != "@" && !name.Contains('\0') => ParseUnix(address, name),
        ["tcp", var rest] => ParseTcp(address, rest),
        ["vsock", var rest] => ParseVsock(address, rest),
        _ => throw Malformed(address, "unix:PATH, unix:@NAME, tcp:HOST:PORT or vsock:CID:PORT"),
    };

    /// <summary>This address with the port that <paramref name="listener"/> was given.</summary>
    public RpcAddress WithPortOf(int listener)
    {
        if (IsUnix)
        {
            return this;
        }

        byte[] bound = new byte[_native.Length];
        Posix.GetLocalAddress(listener, bound);
        bool isVsock = Family == Posix.VsockFamily;
        uint port = isVsock ? BinaryPrimitives.ReadUInt32LittleEndian(bound.AsSpan(4)) : BinaryPrimitives.ReadUInt16BigEndian(bound.AsSpan(2));
        var address = new RpcAddress($"{Text[..Text.LastIndexOf(':')]}:{port}", Family, bound.Length) { IsRemoteTcp = IsRemoteTcp };
        bound.CopyTo(address._native, 0);
        return address;
    }

    public override string ToString() => UntrustedText.Escape(Text);

    private static RpcAddress ParseUnix(string address, string name)
    {
        bool isAbstract = name[0] == '@';
        byte[] bytes = Encoding.UTF8.GetBytes(isAbstract ? name[1..] : name);
        if (bytes.Length > MaxUnixName)
        {
            throw new ArgumentException(
                $"The {(isAbstract ? "name" : "path")} in '{UntrustedText.Escape(address)}' is too long for a Unix socket: {bytes.Length} bytes, " +
                $"where the limit is {MaxUnixName}. Use a shorter one, such as a path under /run.", nameof(address));
        }

        var parsed = new RpcAddress(address, Posix.UnixFamily, 3 + bytes.Length) { Path = isAbstract ? null : name };
        bytes.CopyTo(parsed._native, isAbstract ? 3 : 2);
        return parsed;
    }

    private static RpcAddress ParseTcp(string address, string rest)
    {
        int colon = rest.LastIndexOf(':');
        if (colon <= 0 || !ushort.TryParse(rest.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out ushort port))
        {
            throw Malformed(address, "tcp:HOST:PORT");
        }

        IPAddress host = Resolve(rest[..colon]);
        bool isV6 = host.AddressFamily == AddressFamily.InterNetworkV6;
        var parsed = new RpcAddress(address, isV6 ? Posix.Inet6Family : Posix.InetFamily, isV6 ? 28 : 16) { IsRemoteTcp = !IPAddress.IsLoopback(host) };
        BinaryPrimitives.WriteUInt16BigEndian(parsed._native.AsSpan(2), port);
        host.GetAddressBytes().CopyTo(parsed._native, isV6 ? 8 : 4);
        if (isV6)
        {
            BinaryPrimitives.WriteUInt32LittleEndian(parsed._native.AsSpan(24), (uint)host.ScopeId);
        }

        return parsed;
    }

    private static IPAddress Resolve(string host)
    {
        if (host == "localhost")
        {
            return IPAddress.Loopback;
        }

        try
        {
            return IPAddress.TryParse(host, out IPAddress? literal) ? literal
                : Dns.GetHostAddresses(host) is [var first, ..] ? first
                : throw new SocketException((int)SocketError.NoData);
        }
        catch (SocketException exception)
        {
            throw new BinderException(BinderStatus.NameNotFound, $"Cannot resolve '{UntrustedText.Escape(host)}': {exception.Message}.", exception);
        }
    }

    private static RpcAddress ParseVsock(string address, string rest)
    {
        if (rest.Split(':') is not [var first, var second] || VsockNumber(first) is not { } context || VsockNumber(second) is not { } port)
        {
            throw Malformed(address, "vsock:CID:PORT, where each is a number or 'any'");
        }

        var parsed = new RpcAddress(address, Posix.VsockFamily, 16);
        BinaryPrimitives.WriteUInt32LittleEndian(parsed._native.AsSpan(4), port);
        BinaryPrimitives.WriteUInt32LittleEndian(parsed._native.AsSpan(8), context);
        return parsed;
    }

    private static uint? VsockNumber(string text) =>
        text == "any" ? uint.MaxValue : uint.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out uint number) ? number : null;

    private static ArgumentException Malformed(string address, string form) =>
        new($"'{UntrustedText.Escape(address)}' is not a socket address. The form is {form}.", nameof(address));
}
