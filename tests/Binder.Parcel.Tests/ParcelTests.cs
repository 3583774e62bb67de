using System.Net.Sockets;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Binder.Tests;

public sealed class ParcelTests
{
    [Fact]
    public void A_string_of_any_short_length_overwrites_what_the_buffer_held()
    {
        for (int length = 0; length <= 40; length++)
        {
            using (ParcelWriter old = Parcel.Create())
            {
                old.WriteRaw([.. Enumerable.Repeat((byte)0xFF, 128)]);
            }

            string text = string.Concat(Enumerable.Range(0, length).Select(i => (char)(0x141 + i)));
            using ParcelWriter writer = Parcel.Create();
            writer.WriteString(text);
            Assert.Equal([(byte)length, 0, 0, 0, .. System.Text.Encoding.Unicode.GetBytes(text), .. new byte[length % 2 == 0 ? 4 : 2]], writer.ToArray());
        }
    }

    [Fact]
    public void Copies_of_a_cursor_share_the_parcel()
    {
        using ParcelWriter writer = Parcel.Create();
        ParcelWriter copy = writer;
        copy.BorrowNewArray<byte>(100_000);
        writer.WriteInt32(2);
        using ParcelReader reader = copy.ToReader();
        ParcelReader other = reader;
        Assert.Equal((100_000, 2), (other.BorrowArray<byte>().Length, reader.ReadInt32()));
    }

    [Fact]
    public void A_disposed_cursor_never_touches_the_next_user_of_its_buffer()
    {
        ParcelWriter stale = Parcel.Create();
        stale.Dispose();
        using ParcelWriter next = Parcel.Create();
        next.WriteInt32(1);
        stale.Dispose();
        using ParcelWriter third = Parcel.Create();
        third.WriteInt32(3);

        Assert.Equal([1, 0, 0, 0], next.ToArray());
        Assert.IsType<ObjectDisposedException>(Catch(stale, writer => writer.WriteInt32(0)));
        ParcelReader reader = next.ToReader();
        Assert.IsType<ObjectDisposedException>(Catch(next, writer => writer.WriteString("")));
        reader.Dispose();
        Assert.IsType<ObjectDisposedException>(Catch(reader, cursor => cursor.ReadInt32()));
        Assert.IsType<ObjectDisposedException>(Catch(reader, cursor => cursor.BorrowBytes()));
        Assert.IsType<ObjectDisposedException>(Catch(default(ParcelReader), cursor => cursor.BorrowString()));
    }

    [Fact]
    public void Widening_and_narrowing_agree_with_one_word_each_at_every_length()
    {
        var random = new Random(1);
        for (int length = 0; length < 70; length++)
        {
            int[] words = [.. Enumerable.Range(0, length).Select(_ => random.Next(3) == 0 ? 0 : random.Next(1, 256) << (8 * random.Next(4)))];
            bool[] flags = [.. words.Select(word => word != 0)];
            char[] chars = [.. words.Select(word => (char)word)];
            byte[] wire = Encode(writer => writer.WriteArray(words));
            Assert.Equal(flags, Decode(wire, reader => reader.ReadArray<bool>()));
            Assert.Equal(chars, Decode(wire, reader => reader.ReadArray<char>()));
            Assert.Equal(Encode(writer => writer.WriteArray(flags.Select(flag => flag ? 1 : 0).ToArray())), Encode(writer => writer.WriteArray(flags)));
            Assert.Equal(Encode(writer => writer.WriteArray(chars.Select(unit => (int)unit).ToArray())), Encode(writer => writer.WriteArray(chars)));
        }
    }

    [Theory]
    [InlineData("")]
    [InlineData("a")]
    [InlineData("The quick brown fox jumps over the lazy dog, then naps till noon")]
    [InlineData("Zoë 世界 😀")]
    [InlineData("世界")]
    public void Utf8_is_transcoded_to_and_from_the_same_bytes_as_a_string(string text)
    {
        byte[] utf8 = Encoding.UTF8.GetBytes(text);
        byte[] wire = Encode(writer => writer.WriteString(text));
        Assert.Equal(wire, Encode(writer => writer.WriteStringFromUtf8(utf8)));
        Assert.Equal(utf8, Decode(wire, reader => reader.ReadStringAsUtf8()));
        byte[] exact = new byte[utf8.Length];
        Assert.Equal(utf8.Length, Decode(wire, reader => reader.ReadStringAsUtf8(exact)));
        Assert.Equal(utf8, exact);
    }

    [Fact]
    public void A_failed_write_or_try_leaves_the_position_alone()
    {
        using ParcelWriter writer = Parcel.Create();
        Assert.IsType<ArgumentException>(Catch(writer, cursor => cursor.WriteStringFromUtf8([0x61, 0xff])));
        Assert.IsType<ArgumentException>(Catch(writer, cursor => cursor.WriteCString("a\0b")));
        Assert.IsType<ArgumentException>(Catch(writer, cursor => cursor.WriteArray(new int[2], fixedLength: 3)));
        Assert.IsType<NotSupportedException>(Catch(writer, cursor => cursor.WriteArray(new Guid[1])));
        Assert.IsType<TransactionTooLargeException>(Catch(writer, cursor => cursor.BorrowNewArray<long>(int.MaxValue)));
        Assert.Equal(0, writer.Length);

        writer.WriteInt32(9);
        using ParcelReader reader = writer.ToReader();
        Assert.Equal(BinderStatus.NotEnoughData, reader.TryReadInt64(out _));
        Assert.Equal(BinderStatus.BadValue, reader.TryBorrowString(out _));
        Assert.Equal(BinderStatus.BadValue, reader.TryBorrowArray<byte>(out _));
        Assert.Equal(BinderStatus.BadType, reader.TryEnforceInterface("a"));
        Assert.Equal((BinderStatus.Ok, 9), (reader.TryReadInt32(out int value), value));
    }

    [Fact]
    public void A_reader_skips_newer_fields_and_stops_at_the_end_of_older_ones()
    {
        byte[] wire = Encode(writer => writer.WriteArray([1, 16, 7, 8, 9, 42]))[4..];
        using ParcelReader reader = Parcel.Read(wire);
        reader.ReadInt32();
        SizedBlock block = reader.BeginSized();
        Assert.Equal((7, 8), (reader.ReadInt32(), reader.Remaining));
        Assert.IsType<ParcelException>(Catch(reader, cursor => cursor.BorrowRaw(12)));
        reader.EndSized(block);
        Assert.Equal(42, reader.ReadInt32());
    }

    [Theory]
    [InlineData(0)]
    [InlineData(-4)]
    [InlineData(5)]
    [InlineData(12)]
    [InlineData(int.MaxValue)]
    public void A_size_that_the_data_cannot_have_is_refused(int size) => Assert.Equal(
        BinderStatus.BadValue,
        Assert.Throws<ParcelException>(() => Decode(Encode(writer => writer.WriteArray([size, 0]))[4..], reader => reader.BeginSized())).Status);

    [Fact]
    public void Nesting_is_limited_when_read_and_written()
    {
        Tree deepest = Enumerable.Range(1, Parcel.MaxDepth - 1).Aggregate(new Tree([]), (child, _) => new Tree([child]));
        byte[] wire = Encode(writer => writer.WriteParcelable(deepest));
        Assert.Single(Decode(wire, reader => reader.ReadParcelable<Tree>()).Children);
        Assert.Throws<BinderException>(() => Encode(writer => writer.WriteParcelable(new Tree([deepest]))));
        Assert.Contains("nested", Assert.Throws<ParcelException>(() => Decode([1, 0, 0, 0, 1, 0, 0, 0, .. wire], reader => reader.ReadParcelable<Tree>())).Message);
    }

    [Fact]
    public void Lying_counts_allocate_in_proportion_to_the_data()
    {
        // Each level claims nearly all of the words, which is possible for any one of them but not for two.
        int[] words = [.. Enumerable.Range(0, 100_000).Select(i => i % 2 == 0 ? 1 : 90_000)];
        byte[] wire = Encode(writer => writer.WriteArray(words))[4..];
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Throws<ParcelException>(() => Decode(wire, reader => reader.ReadParcelable<Tree>()));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 3 * wire.Length);
    }

    [Fact]
    public void Out_arrays_share_one_budget()
    {
        using ParcelReader reader = Parcel.Read(Encode(writer => writer.WriteArray([249_999, 4, 1])).AsSpan(4));
        Assert.Equal((249_999, 4), (reader.ReadOutArray<int>().Length, reader.ReadOutArray<byte>().Length));
        Assert.IsType<ParcelException>(Catch(reader, cursor => cursor.ReadOutArray<byte>()));
    }

    [Fact]
    public void Java_headers_before_a_status_are_skipped()
    {
        byte[] wire = Encode(writer => writer.WriteArray([-127, 12, 5, 6, -128, 8, 7, 42]))[4..];
        Assert.Equal(42, Decode(wire, reader => { reader.EnsureSuccess(); return reader.ReadInt32(); }));
        byte[] failed = [.. wire[..16], .. Encode(writer => writer.WriteStatus(new ReplyStatus(ExceptionCode.Security, "no")))];
        Assert.Equal(ExceptionCode.Security, Decode(failed, reader => reader.ReadStatus()).Code);
    }

    [Fact]
    public void A_descriptor_is_read_only_where_one_is_listed_and_never_as_plain_data()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs file descriptors.");
        using ParcelWriter writer = Parcel.Create();
        using (SafeFileHandle file = File.OpenHandle(typeof(Parcel).Assembly.Location))
        {
            writer.WriteParcelFileDescriptor(file);
        }

        byte[] forged = writer.ToArray();
        Assert.Equal("0100000000000000852a6466" + new string('0', 40), Convert.ToHexStringLower(forged));
        Assert.Equal(BinderStatus.BadType, Assert.Throws<ParcelException>(() => Decode(forged, reader => reader.ReadParcelFileDescriptor())).Status);

        using ParcelReader reader = writer.ToReader();
        foreach (int position in (int[])[4, 8, 12, 24])
        {
            reader.Position = position;
            Assert.Equal(BinderStatus.BadType, reader.TryReadInt64(out _));
        }

        reader.Position = 0;
        using SafeFileHandle received = reader.ReadParcelFileDescriptor();
        reader.Dispose();
        Assert.Equal(new FileInfo(typeof(Parcel).Assembly.Location).Length, RandomAccess.GetLength(received));
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1, 0)]
    [InlineData(2, 1)]
    [InlineData(3, 3)]
    public void Text_is_aligned_wherever_the_callers_bytes_lie(int shift, int extra)
    {
        string text = new string('a', 100) + "\u8000" + new string('a', 100);
        using ParcelWriter writer = Parcel.Create();
        writer.WriteString(text);
        byte[] bytes = [.. new byte[shift], .. writer.BorrowBytes(), .. new byte[extra]];

        using ParcelReader reader = Parcel.Read(bytes.AsSpan(shift));
        Assert.True(ParcelBuffer.IsAligned(reader.BorrowBytes()));
        Assert.Equal(shift == 0, reader.BorrowBytes().Overlaps(bytes));
        Assert.Equal(Encoding.UTF8.GetBytes(text), reader.ReadStringAsUtf8());
        Assert.Equal(extra, reader.Remaining);
    }

    [Fact]
    public void A_position_is_a_whole_word_or_the_end()
    {
        byte[] bytes = new byte[7];
        Assert.All([-4, 1, 2, 3, 5, 6, 8], position => Assert.Throws<ArgumentOutOfRangeException>(() => RemainingAt(position)));
        Assert.Equal([7, 3, 0], [RemainingAt(0), RemainingAt(4), RemainingAt(7)]);

        int RemainingAt(int position)
        {
            using ParcelReader reader = Parcel.Read(bytes);
            reader.Position = position;
            return reader.Remaining;
        }
    }

    [Fact]
    public void A_java_senders_error_channel_is_told_that_it_is_detached()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs file descriptors.");
        using var listener = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        using var channel = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        listener.Bind(new UnixDomainSocketEndPoint($"\0{Guid.NewGuid()}"));
        channel.Connect(listener.LocalEndPoint);
        using ParcelWriter writer = Parcel.Create();
        writer.WriteInt32(1);
        writer.WriteBoolean(true);
        writer.WriteFileDescriptor(listener.SafeHandle);
        writer.WriteFileDescriptor(channel.SafeHandle);
        using ParcelReader reader = writer.ToReader();
        reader.ReadParcelFileDescriptor().Dispose();

        byte[] status = new byte[8];
        Assert.Equal([0, 0, 0, 2], status[..listener.Receive(status)]);
    }

    [Fact]
    public void A_sensitive_parcel_is_wiped_with_the_storage_that_it_outgrew()
    {
        ParcelWriter writer = Parcel.Create();
        writer.MarkSensitive();
        Span<byte> first = writer.BorrowNewArray<byte>(16);
        first.Fill(0x55);
        Span<byte> second = writer.BorrowNewArray<byte>(300_000);
        second.Fill(0x55);
        writer.Dispose();
        Assert.False(first.Contains((byte)0x55) || second.Contains((byte)0x55));
    }

    [Theory]
    [InlineData(16 << 10, 16 << 10)]
    [InlineData((16 << 10) + 4, 0)]
    public void A_disposed_parcel_keeps_an_array_of_up_to_16_KiB(int size, int kept)
    {
        ParcelWriter writer = Parcel.Create();
        ParcelBuffer buffer = writer.Buffer;
        buffer.Bytes = [];
        writer.BorrowNewArray<byte>(size - sizeof(int));
        writer.Dispose();
        Assert.Equal(kept, buffer.Bytes.Length);
    }

    [Theory]
    [InlineData(64)]
    [InlineData(65_536)]
    [InlineData(900_000)]
    public void Writing_and_borrowing_allocate_nothing(int size)
    {
        byte[] payload = new byte[size];
        long allocated = 0;
        for (int round = 0; round < 5; round++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            using (ParcelWriter writer = Parcel.Create())
            {
                writer.WriteInterfaceToken("a.IB");
                writer.WriteStringFromUtf8("Zoë"u8);
                writer.WriteArray(payload);
                using ParcelReader reader = writer.ToReader();
                reader.EnforceInterface("a.IB");
                Assert.True(reader.BorrowString().Length + reader.BorrowArray<byte>().Length == size + 3);
            }

            allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal(0, allocated);
    }

    private static byte[] Encode(Action<ParcelWriter> write)
    {
        using ParcelWriter writer = Parcel.Create();
        write(writer);
        return writer.ToArray();
    }

    private static T Decode<T>(byte[] bytes, Func<ParcelReader, T> read)
    {
        using ParcelReader reader = Parcel.Read(bytes);
        return read(reader);
    }

    private static Exception Catch<TCursor>(TCursor cursor, Action<TCursor> action)
        where TCursor : allows ref struct
    {
        try
        {
            action(cursor);
            return null;
        }
        catch (Exception exception)
        {
            return exception;
        }
    }

    private sealed record Tree(Tree[] Children) : IParcelable<Tree>
    {
        public static Tree ReadFrom(ParcelReader reader) => new(reader.ReadArray(static children => children.ReadParcelable<Tree>()));

        public void WriteTo(ParcelWriter writer) => writer.WriteArray(Children, static (children, child) => children.WriteParcelable(child));
    }
}
