using System.Runtime.InteropServices;
using System.Text;

namespace Binder.Fuzzing;

/// <summary>Builds a Parcel from a fuzzer's bytes, each of which adds a value.</summary>
/// <remarks>
/// Raw random bytes would fail at the first length, and could hold no object. Here most values are small, and the sizes of strings and
/// parcelables are kept right, so a mutation reaches the code behind them. Raw words still make any malformed Parcel.
/// </remarks>
internal static class ParcelScript
{
    /// <summary>Leaves room for the largest value.</summary>
    private const int MaxLength = GuardedPages.Size - 256;

    public static ParcelReader Deliver(FuzzClient client, FuzzInput input, string? token, bool guardAtStart)
    {
        ParcelWriter writer = Parcel.Create(client.Format);
        if (token is not null)
        {
            writer.WriteInterfaceToken(token);
        }

        Stack<int> openBlocks = [];
        while (!input.IsEmpty && writer.Length < MaxLength && input.TakeByte() is < 0xF0 and var step)
        {
            Write(step, writer, client, input, openBlocks);
        }

        while (openBlocks.Count != 0)
        {
            CloseBlock(writer, openBlocks);
        }

        ParcelBuffer parcel = writer.Surrender();
        foreach (ref ParcelObject entry in parcel.ObjectTable)
        {
            (entry.Value as SafeHandle)?.DangerousRelease();
            entry.Hold = ObjectHold.Unclaimed;
        }

        var pages = GuardedPages.Rent();
        parcel.Source = new Source(parcel, pages);
        return parcel.StartReading(pages.Place(parcel.Written, guardAtStart));
    }

    private static void Write(byte step, ParcelWriter writer, FuzzClient client, FuzzInput input, Stack<int> openBlocks)
    {
        switch (step)
        {
            case < 0x40:
                writer.WriteInt32(step);
                break;
            case < 0x60:
                writer.WriteInt32(step & 1);
                break;
            case < 0x70:
                writer.WriteInt32(-1);
                break;
            case < 0x80:
                writer.WriteRaw(input.Take(((step & 0x0F) + 1) * sizeof(int)));
                break;
            case < 0xA0:
                writer.WriteString(Encoding.Latin1.GetString(input.Take(step == 0x9F ? input.TakeByte() % 120 : step & 0x1F)));
                break;
            case < 0xB0:
                writer.WriteInt32(1);
                openBlocks.Push(writer.Length);
                writer.WriteInt32(0);
                break;
            case < 0xC0:
                CloseBlock(writer, openBlocks);
                break;
            case < 0xCC:
                writer.WriteBinder(new FuzzProxy(client, step % FuzzClient.ObjectCount));
                break;
            case < 0xD0:
                writer.WriteNullableBinder(step < 0xCE ? client.Service : null);
                break;
            case < 0xE0 when !OperatingSystem.IsWindows():
                writer.WriteFileDescriptor(client.OpenDescriptor());
                break;
            case < 0xF0 when !OperatingSystem.IsWindows():
                writer.WriteParcelFileDescriptor(client.OpenDescriptor());
                break;
        }
    }

    // Not the writer's own EndSized, which would refuse to nest deeper than a reader may.
    private static void CloseBlock(ParcelWriter writer, Stack<int> openBlocks)
    {
        if (openBlocks.TryPop(out int start))
        {
            MemoryMarshal.Write(writer.Buffer.Written[start..], writer.Length - start);
        }
    }

    private sealed class Source(ParcelBuffer owner, GuardedPages pages) : IParcelSource
    {
        private bool _isFreed;

        // A ParcelableHolder lends its Parcel's source to the one that it decodes from, which has no share in the pages.
        public void Free(ParcelBuffer parcel)
        {
            if (parcel == owner && !Interlocked.Exchange(ref _isFreed, true))
            {
                pages.Return();
            }
        }

        public IParcelBinder? ResolveBinder(ulong address) => null;
    }
}
