using System.Text.RegularExpressions;
using Binder.Aidl.Tests.Generated;
using Interop;

namespace Binder.Aidl.Tests.Interop;

/// <summary>recorded-calls.txt is what aidl_peer printed on the kernel driver: libbinder's requests and libbinder's replies.</summary>
public partial class RecordedCallTests
{
    private static readonly string[] s_recorded = File.ReadAllLines(Path.Join(AppContext.BaseDirectory, "Interop", "recorded-calls.txt"));

    [Fact]
    public void Our_requests_and_replies_are_libbinders()
    {
        var service = new RecordingService();
        InteropClient.Check(Loopback.Proxy<IInterop>(service));
        AssertSameAsRecorded(service.Calls);
    }

    [Fact]
    public async Task The_async_twins_send_the_same_requests()
    {
        var service = new RecordingService();
        IInterop proxy = Loopback.Proxy<IInterop>(service);

        (int[] result, int[] repeated, int[] grown) = await proxy.ReverseAsync([1, 2, 3], repeatedLength: 2, [8]);
        var filled = await proxy.FillAsync(pointsLength: 2, maybeLength: null);
        var moved = await proxy.MoveAsync(Samples.At(1, 2), Samples.At(10, 20));

        Assert.Equal([[3, 2, 1], [0, 0, 2], [8, 9]], new[] { result, repeated, grown });
        Assert.Equal(("b", 255), (filled.Maybe[1], filled.Square[1][1]));
        Assert.Equal((1, 11, 10, 33), (moved.Result.X, moved.Moved.X, moved.Before.X, moved.Sum.Number));
        Assert.Equal(3, service.Calls.Intersect(s_recorded).Count());
    }

    internal static void AssertSameAsRecorded(IEnumerable<string> calls) => Assert.Equal(s_recorded.Select(Mask), calls.Select(Mask));

    // Whether a binder is local or a handle, and its address or number, depend on who looks at it.
    private static string Mask(string call) => Descriptor().Replace(NonNullBinder().Replace(call, "<binder>"), "<fd>");

    [GeneratedRegex("852a6[28]73.{40}(?!00000000)")]
    private static partial Regex NonNullBinder();

    [GeneratedRegex("852a6466.{40}")]
    private static partial Regex Descriptor();

    private sealed class RecordingService : InteropService
    {
        public List<string> Calls { get; } = [];

        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
        {
            string request = $"call {code} {Convert.ToHexStringLower(data.BorrowBytes())}";
            try
            {
                BinderStatus status = base.OnTransact(code, data, reply);
                Calls.Add($"{request} {(reply.Length == 0 ? "-" : Convert.ToHexStringLower(reply.BorrowBytes()))}");
                return status;
            }
            catch (ServiceSpecificException failure)
            {
                using ParcelWriter answer = Parcel.Create();
                answer.WriteStatus(new ReplyStatus(failure.Code, failure.RemoteMessage, failure.ErrorCode));
                Calls.Add($"{request} {Convert.ToHexStringLower(answer.BorrowBytes())}");
                throw;
            }
        }
    }
}
