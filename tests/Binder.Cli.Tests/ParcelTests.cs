using System.Text;
using System.Text.Json;
using Binder.Cli.Parcels;
using Binder.Cli.Terminal;
using Binder.Cli.Values;

namespace Binder.Cli.Tests;

public sealed class ParcelTests
{
    private static readonly TypeCatalog s_interop = TypeCatalog.From([Beside("interop/IInterop.aidl"), Beside("interop/Extension.aidl")], []);

    [Fact]
    public void Every_vector_from_libbinder_encodes_decodes_or_is_refused()
    {
        JsonElement[] vectors = [.. File.ReadLines(Beside("parcel-vectors.jsonl")).Select(line => JsonElement.Parse(line))];
        Assert.True(vectors.Length > 250);
        Assert.All(vectors, vector =>
        {
            string kind = vector.GetProperty("kind").GetString(), name = vector.GetProperty("name").GetString(), hex = vector.GetProperty("hex").GetString();
            string types = string.Join(',', vector.GetProperty("types").EnumerateArray());
            if (kind == "reject" && name != "Status.noted_app_ops_header")
            {
                Assert.Matches(@"^\w+ \([A-Z_]+\) at offset \d+, in field \d", Assert.Throws<FailureException>(() => Decode(types, hex, "bench.IEcho")).Message);
            }
            else if (kind != "reject" && !name.StartsWith("quirk.", StringComparison.Ordinal))
            {
                // Encoding is checked against the recorded bytes, and keeps every bit, so it can compare decoded values too.
                string encoded = Encode(types, vector.GetProperty("values").GetRawText());
                Assert.True(kind != "encode" || encoded == hex, $"{name} gave {encoded}");
                Assert.Equal(encoded, Encode(types, Decode(types, hex)));
            }
        });
    }

    [Theory]
    [InlineData(1, "Everything")]
    [InlineData(3, "Everything")]
    [InlineData(9, "Point[], @nullable String[], byte[2][2], List<String>")]
    [InlineData(13, "Extendable")]
    [InlineData(14, "PersistableBundle")]
    [InlineData(101, "Point, Point, Point, Choice")]
    public void Parcelables_from_libbinder_survive_JSON(int code, string types)
    {
        string hex = Recorded.Call(code).Reply, json = Decode($"Status, {types}", hex);
        string again = Encode($"Status, {types}", json);

        // JSON does not say whether a number in a bundle was an int or a long.
        Assert.Equal(code == 14 ? json : hex, code == 14 ? Decode($"Status, {types}", again) : again);
    }

    [Fact]
    public void Fields_that_are_left_out_get_the_defaults_that_libbinder_gives() => Assert.Equal(Recorded.Call(3).Reply, Encode("Status, Everything", "[{}, {}]"));

    [Theory]
    [InlineData("Level, Choice", """["LOW",{"text":"a\n\ud800"}]""")]
    [InlineData("Map<String, Point>, Map, List, CharSequence", """[{"\ud800":{"x":1,"y":2}},{"k":[1,"s",null]},[true,5000000000,0.5],"text"]""")]
    [InlineData("double, float, @nullable IBinder", "[-0.0,0.1,null]")]
    public void Values_come_back_as_they_were_written(string types, string json) => Assert.Equal(json, Decode(types, Encode(types, json)));

    [Theory]
    [InlineData("int", "[2147483648]", "from -2147483648 to 2147483647")]
    [InlineData("byte[]", "[[1, 128]]", "field 1[1]")]
    [InlineData("float", "[1e39]", "range")]
    [InlineData("String", "[null]", "a string")]
    [InlineData("int[2]", "[[1]]", "an array of 2")]
    [InlineData("int,int", "[1]", "array of 2")]
    [InlineData("CString", "[\"a\\u0000\"]", "no zero")]
    [InlineData("Point", "[{\"z\": 1}]", "no 'z'")]
    [InlineData("Level", "[\"NONE\"]", "LOW")]
    [InlineData("Custom", "[{}]", "layout is unknown")]
    [InlineData("IBinder", "[\"name\"]", "cannot hold a binder")]
    [InlineData("int", "[1", "not JSON")]
    [InlineData("integer", "[1]", "not a type")]
    [InlineData("@nullable int", "[1]", "cannot be null")]
    public void Values_that_do_not_fit_are_named(string types, string json, string error) =>
        Assert.Contains(error, Assert.Throws<UsageException>(() => Encode(types, json)).Message);

    [Fact]
    public void Nesting_has_a_limit()
    {
        string json = $"[{string.Concat(Enumerable.Repeat("{\"next\":", 200))}null{new string('}', 200)}]";
        Assert.Contains("128 deep", Assert.Throws<UsageException>(() => Encode("Everything", json)).Message);
    }

    [Theory]
    [InlineData("0100ABcd")]
    [InlineData("0x0100abcd")]
    [InlineData(" 01 00\r\n\tab cd\n")]
    [InlineData("0x01, 0X00, 0xab, 0xcd")]
    [InlineData("Result: Parcel(cdab0001    '....')")]
    [InlineData("Result: Parcel(\n  0x00000000: cdab0001                            '....            ')")]
    public void Hex_may_be_laid_out_in_many_ways(string text) => Assert.Equal([1, 0, 0xAB, 0xCD], ParcelInput.FromArguments([text]));

    [Theory]
    [InlineData("010")]
    [InlineData("0x1 0x2")]
    [InlineData("01zz")]
    [InlineData("Result: Parcel(\n0x00000010: 00000001 '....')")]
    public void Malformed_hex_is_refused(string text) => Assert.Throws<UsageException>(() => ParcelInput.FromArguments([text]));

    [Fact]
    public void A_missing_file_is_not_taken_for_hex() => Assert.Throws<FileNotFoundException>(() => ParcelInput.FromArguments([Beside("absent.bin")]));

    [Fact]
    public void What_call_prints_can_be_read_back_at_any_length() => Assert.All(Enumerable.Range(0, 50), length =>
    {
        byte[] bytes = Encoding.ASCII.GetBytes("' 00000001 ')0x00000010: 00 'Parcel(Error 12345678")[..length];
        Assert.Equal(bytes, ServiceOutput.Parse(ServiceOutput.Format(bytes)));
    });

    [Fact]
    public void Encode_prints_one_line_of_hex()
    {
        Assert.Equal("ffffffff07000000", Run("parcel", "encode", "--as", "@nullable String,int", "[null, 7]").Success());
        string json = Pipe("[\"a\"]"u8.ToArray(), "parcel", "encode", "--as", "token", "--format", "rpc", "--json", "-").Success();
        Assert.Equal("0100000061000000", (string)Shaped("parcel encode", json)["hex"]);
    }

    [Fact]
    public void Decode_reads_raw_bytes_and_prints_the_values()
    {
        string path = Beside($"{Guid.NewGuid():N}.bin");
        File.WriteAllBytes(path, [7, 0, 0, 0, 1, 0, 0, 0, 0x1B, 0, 0, 0]);
        string json = Run("parcel", "decode", "--as", "int,String", "--json", path).Success();
        File.Delete(path);
        Assert.Equal("""[7,"\u001b"]""", json);
    }

    [Fact]
    public void Decode_shows_what_came_before_a_fault_and_names_it()
    {
        Result result = Pipe("07000000 0900000061000000\n"u8.ToArray(), "parcel", "decode", "--as", "int,String").Fails(1, "BadValue (BAD_VALUE) at offset 4, in field 2 (String)");
        Assert.Equal(
            "OFFSET  BYTES              TYPE       VALUE\n" +
            "     0  07000000           int        7\n" +
            "     4  09000000 61000000  (refused)\n",
            result.Output);
    }

    private static string Encode(string types, string json)
    {
        using ParcelWriter writer = Parcel.Create();
        new ValueWriter(s_interop, null).WriteAll(writer, Field.ParseList(types, s_interop), json);
        return Convert.ToHexStringLower(writer.BorrowBytes());
    }

    private static string Decode(string types, string hex, string descriptor = null)
    {
        using ParcelReader reader = Parcel.Read(Convert.FromHexString(hex));
        var values = new ValueReader(s_interop, descriptor);
        List<ReadField> read = [];
        foreach (Field field in Field.ParseList(types, s_interop))
        {
            read.Add(values.Read(reader, field));
        }

        return Json.Format(Json.ArrayOf(read.Select(field => field.Value)));
    }

    [Fact]
    public void A_null_marker_other_than_0_or_1_is_refused() =>
        Pipe("02000000 00000000"u8.ToArray(), "parcel", "decode", "--as", "PersistableBundle").Fails(1, "neither 0 nor 1");
}
