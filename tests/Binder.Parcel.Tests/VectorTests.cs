using System.Text.Json;

namespace Binder.Tests;

public sealed class VectorTests
{
    private static readonly Dictionary<string, JsonElement> s_cases = File.ReadLines(Path.Combine(AppContext.BaseDirectory, "Vectors/parcel-vectors.jsonl"))
        .Select(line => JsonDocument.Parse(line).RootElement)
        .ToDictionary(vector => $"{vector.GetProperty("kind")} {vector.GetProperty("name")}");

    public static TheoryData<string> Names => [.. s_cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Agrees_with_libbinder(string name)
    {
        JsonElement vector = s_cases[name];
        VectorType[] types = [.. vector.GetProperty("types").EnumerateArray().Select(type => VectorType.Parse(type.GetString()))];
        byte[] bytes = Convert.FromHexString(vector.GetProperty("hex").GetString());
        if (name == "reject Status.noted_app_ops_header")
        {
            Assert.True(((ReplyStatus)Read(types, bytes)[0]).IsOk);
            return;
        }

        // Of the malformed data that libbinder takes by accident, only a header of size 0 has a meaning here: it is empty.
        if (name.StartsWith("reject", StringComparison.Ordinal) || (name.Contains("quirk.") && !name.Contains("size_zero")))
        {
            ParcelException refusal = Assert.Throws<ParcelException>(() => Read(types, bytes));
            Assert.Contains(refusal.Status, (BinderStatus[])[BinderStatus.NotEnoughData, BinderStatus.BadValue, BinderStatus.UnexpectedNull, BinderStatus.BadType]);
            Assert.Equal(name.EndsWith(".null", StringComparison.Ordinal) || name.EndsWith("fixed_null", StringComparison.Ordinal), refusal.Status == BinderStatus.UnexpectedNull);
            Assert.InRange(refusal.Offset, 0, bytes.Length);
            return;
        }

        object[] values = name.Contains("size_zero")
            ? [ReplyStatus.Ok, 42]
            : [.. vector.GetProperty("values").EnumerateArray().Zip(types, (json, type) => type.FromJson(json))];
        Assert.Equal(VectorType.Show(values), VectorType.Show(Read(types, bytes, values[0] as string)));
        if (name.StartsWith("encode", StringComparison.Ordinal))
        {
            Assert.Equal(Convert.ToHexString(bytes), Convert.ToHexString(Write(types, values)));

            // No prefix of a whole Parcel reads as one.
            for (int length = 0; length < bytes.Length; length++)
            {
                Assert.Throws<ParcelException>(() => Read(types, bytes[..length], values[0] as string));
            }
        }
    }

    private static object[] Read(VectorType[] types, byte[] bytes, string descriptor = "bench.IEcho")
    {
        using ParcelReader reader = Parcel.Read(bytes);
        object[] values = new object[types.Length];
        for (int i = 0; i < types.Length; i++)
        {
            values[i] = types[i].Read(reader, descriptor);
        }

        return values;
    }

    private static byte[] Write(VectorType[] types, object[] values)
    {
        // The pool hands the same storage out again, so padding that is not zeroed would show.
        using (ParcelWriter dirty = Parcel.Create())
        {
            dirty.BorrowNewArray<byte>(1000).Fill(0xAA);
        }

        using ParcelWriter writer = Parcel.Create();
        for (int i = 0; i < types.Length; i++)
        {
            types[i].Write(writer, values[i]);
        }

        return writer.ToArray();
    }
}
