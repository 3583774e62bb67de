using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;
using Interop;
using Microsoft.Win32.SafeHandles;

namespace Binder.Aidl.Tests.Interop;

/// <summary>Random Parcels, decoded by this library and by libbinder, as parcel_decoder in the folder BINDER_PEERS.</summary>
/// <remarks>Each side encodes its value again, so equal bytes mean equal values. BINDER_COMPARED_PARCELS sets how many there are.</remarks>
[Trait("Needs", "Peers")]
public sealed partial class DecodingComparisonTests(ITestOutputHelper output) : IDisposable
{
    private static readonly int[] s_telling = [0, 0, 1, 1, 2, 3, 4, 5, 8, 12, 63, -1, -1, -2, -8, -9, -127, -128, -129, 0xD800, 0x10000, int.MaxValue, int.MinValue];

    private readonly SafeFileHandle _file = Samples.FileOf(0);
    private readonly InteropService _binder = new();

    [Fact]
    public async Task Every_difference_is_a_documented_one()
    {
        string program = Path.Join(Environment.GetEnvironmentVariable("BINDER_PEERS"), "parcel_decoder");
        Assert.SkipUnless(File.Exists(program), "Set BINDER_PEERS to a folder that holds parcel_decoder.");
        int count = int.Parse(Environment.GetEnvironmentVariable("BINDER_COMPARED_PARCELS") ?? "20000", CultureInfo.InvariantCulture);
        var random = new Random(1);
        Codec[] codecs = Codecs();
        (Codec Codec, string[] Words)[] cases =
            [.. Enumerable.Range(0, count).Select(i => codecs[i % codecs.Length]).Select(codec => (codec, Damage(random.GetItems(codec.Samples, 1)[0], random)))];

        using Process peer = Process.Start(new ProcessStartInfo(program) { RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true });
        Task<string> answers = peer.StandardOutput.ReadToEndAsync();
        peer.BeginErrorReadLine();
        Array.ForEach(cases, item => peer.StandardInput.WriteLine($"{item.Codec.Type} {string.Concat(item.Words)}"));
        peer.StandardInput.Close();
        string[] theirs = (await answers).Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Assert.Equal(count, theirs.Length);

        var groups = cases
            .Select((item, i) => new Outcome(item.Codec.Type, string.Join(' ', item.Words), Decode(item.Codec, item.Words), Mask(theirs[i])))
            .GroupBy(DecodingDifferences.Classify)
            .OrderBy(group => group.Key, StringComparer.Ordinal)
            .ToList();
        groups.ForEach(group => output.WriteLine($"{group.Count(),8} {group.Key}"));
        Assert.Contains(groups, group => group.Key == DecodingDifferences.SameValue && group.Count() > count / 4);
        string[] unknown = [.. groups.Where(group => group.Key[0] == '?').Select(group => $"{group.Key}\n{group.MinBy(item => item.Parcel.Length)}")];
        Assert.True(unknown.Length == 0, string.Join("\n\n", unknown));
    }

    public void Dispose() => _file.Dispose();

    private static string[] Damage(string[] sample, Random random)
    {
        List<string> words = [.. sample];
        for (int edits = random.Next(4); edits > 0 && words.Count != 0; edits--)
        {
            int at = random.Next(words.Count), choice = random.Next(12);
            int old = words[at].Length == 1 ? 0 : BitConverter.ToInt32(Convert.FromHexString(words[at]));
            string word = random.Next(6) switch
            {
                0 => Hex(old + random.GetItems([-4, -1, 1, 4], 1)[0]),
                1 => Hex(old ^ (1 << random.Next(32))),
                2 => random.GetItems(["B", "F", Hex(random.Next())], 1)[0],
                _ => Hex(random.GetItems(s_telling, 1)[0]),
            };
            words.RemoveRange(at, choice switch { 0 => words.Count - at, 1 => 0, _ => 1 });
            words.InsertRange(at, choice is 0 or 2 ? [] : [word]);
        }

        return [.. words];

        static string Hex(int word) => Convert.ToHexStringLower(BitConverter.GetBytes(word));
    }

    /// <summary>Objects hold addresses and numbers that differ between processes.</summary>
    private static string Mask(string hex) => Objects().Replace(hex, match => match.Value.StartsWith("852a6466", StringComparison.Ordinal) ? "F" : "B");

    [GeneratedRegex("852a6466.{40}|852a6273.{40}(03|0c|3f)000000")]
    private static partial Regex Objects();

    private static Codec Of<T>(string type, Func<ParcelReader, T> read, Action<ParcelWriter, T> write, params T[] samples) =>
        new(type, (reader, writer) => write(writer, read(reader)), Array.ConvertAll(samples, sample =>
        {
            using ParcelWriter writer = Parcel.Create();
            write(writer, sample);
            return Regex.Matches(Mask(Convert.ToHexStringLower(writer.BorrowBytes())), "B|F|.{8}").Select(match => match.Value).ToArray();
        }));

    private static Codec Of<T>(string type, params T[] samples)
        where T : IParcelable<T> => Of(type, r => r.ReadParcelable<T>(), (w, v) => w.WriteParcelable(v), samples);

    private Codec[] Codecs() =>
    [
        Of("boolean", r => r.ReadBoolean(), (w, v) => w.WriteBoolean(v), true),
        Of<sbyte>("byte", r => r.ReadByte(), (w, v) => w.WriteByte(v), -3),
        Of("char", r => r.ReadChar(), (w, v) => w.WriteChar(v), '中'),
        Of("long", r => r.ReadInt64(), (w, v) => w.WriteInt64(v), -5L),
        Of("double", r => r.ReadDouble(), (w, v) => w.WriteDouble(v), 0.5, double.NaN),
        Of("String", r => r.ReadString(), (w, v) => w.WriteString(v), "", "a", "naïve 😀"),
        Of("String?", r => r.ReadNullableString(), (w, v) => w.WriteNullableString(v), null, "ab"),
        Of("Utf8", r => r.ReadStringAsUtf8(), (w, v) => w.WriteStringFromUtf8(v), [], "naïve 😀"u8.ToArray()),
        Of("String8", r => r.BorrowString8().ToArray(), (w, v) => w.WriteString8(v), [], "naïve"u8.ToArray()),
        Of("CString", r => r.BorrowCString().ToArray(), (w, v) => w.WriteCString(v), [], "four and more"u8.ToArray()),
        Of("boolean[]", r => r.ReadArray<bool>(), (w, v) => w.WriteArray(v), [], [true, false], new bool[20]),
        Of("byte[]?", r => r.ReadNullableArray<byte>(), (w, v) => w.WriteNullableArray(v), null, [], [1, 2, 3, 4, 5]),
        Of("char[]", r => r.ReadArray<char>(), (w, v) => w.WriteArray(v), [], [.. "more than eight"]),
        Of("long[]", r => r.ReadArray<long>(), (w, v) => w.WriteArray(v), [], [1, -2]),
        Of("String[]?", r => r.ReadNullableArray(r => r.ReadNullableString()), (w, v) => w.WriteNullableArray(v, (w, v) => w.WriteNullableString(v)), null, ["a", null, ""]),
        Of("IBinder?", r => r.ReadNullableBinder(), (w, v) => w.WriteNullableBinder(v), null, _binder),
        Of("ParcelFileDescriptor", r => r.ReadParcelFileDescriptor(), (w, v) => w.WriteParcelFileDescriptor(v), _file),
        Of("Status", r => r.ReadStatus(), (w, v) => w.WriteStatus(v), default, new(ExceptionCode.ServiceSpecific, "no", 4), new(ExceptionCode.Parcelable, "")),
        Of("PersistableBundle", Samples.Bundle(), [], new() { ["a"] = "b", ["c"] = 1 }),
        Of("Point", Samples.At(1, 2)),
        Of("Choice", [.. Samples.Everything().Choices, new() { Binder = _binder }]),
        Of("Everything", Samples.Everything(), new()),
        Of("Extendable", new Extendable(), Extended()),
        Of("Handles", new Handles { Binder = _binder, Listener = _binder.As<IListener>(), File = _file, SomeBinders = [null, _binder], Files = [_file] }),
    ];

    private static Extendable Extended()
    {
        var value = new Extendable { After = 1 };
        value.Extension.Set(Samples.Extension(2));
        return value;
    }

    private string Decode(Codec codec, string[] words)
    {
        using ParcelWriter parcel = Parcel.Create();
        foreach (string word in words)
        {
            switch (word)
            {
                case "B": parcel.WriteBinder(_binder); break;
                case "F": parcel.WriteFileDescriptor(_file); break;
                default: parcel.WriteRaw(Convert.FromHexString(word)); break;
            }
        }

        using ParcelReader reader = parcel.ToReader();
        using ParcelWriter again = Parcel.Create();
        try
        {
            codec.Copy(reader, again);
            AidlRuntime.DisposeDescriptors(again);
            return $"ok {reader.Position} {Mask(Convert.ToHexStringLower(again.BorrowBytes()))}";
        }
        catch (ParcelException refusal)
        {
            return $"error {(int)refusal.Status} {refusal.Message}";
        }
        catch (ArgumentNullException unset)
        {
            return $"unset {unset.ParamName}";
        }
    }

    private sealed record Codec(string Type, Action<ParcelReader, ParcelWriter> Copy, string[][] Samples);
}
