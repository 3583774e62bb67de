using System.Runtime.InteropServices;
using System.Text;
using CsCheck;

namespace Binder.Tests;

public sealed class RoundTripProperties
{
    private static readonly Gen<ParcelFormat> s_format = Gen.OneOf(
        Gen.Const(ParcelFormat.Rpc), Gen.Select(Gen.Enum<AndroidVersion>(), Gen.Enum<Partition>(), ParcelFormat.ForKernel));

    /// <summary>Any code units: zeros and lone surrogates too.</summary>
    private static readonly Gen<string> s_text = Gen.UShort.Array[0, 40].Select(units => new string(MemoryMarshal.Cast<ushort, char>(units)));

    private static readonly Gen<string> s_validText = s_text.Select(text => Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(text)));

    private static readonly Gen<double> s_anyDouble = Gen.Long.Select(BitConverter.Int64BitsToDouble);

    private static readonly Gen<Value> s_leaf = Gen.OneOf(
        Of(Gen.Bool, (w, v) => w.WriteBoolean(v), r => r.ReadBoolean()),
        Of(Gen.SByte, (w, v) => w.WriteByte(v), r => r.ReadByte()),
        Of(Gen.UShort, (w, v) => w.WriteChar((char)v), r => r.ReadChar()),
        Of(Gen.Int, (w, v) => w.WriteInt32(v), r => r.ReadInt32()),
        Of(Gen.ULong, (w, v) => w.WriteUInt64(v), r => r.ReadUInt64()),
        Of(Gen.Int, (w, v) => w.WriteSingle(BitConverter.Int32BitsToSingle(v)), r => BitConverter.SingleToInt32Bits(r.ReadSingle())),
        Of(Gen.Long, (w, v) => w.WriteDouble(BitConverter.Int64BitsToDouble(v)), r => BitConverter.DoubleToInt64Bits(r.ReadDouble())),
        Of(s_text.Null(), (w, v) => w.WriteNullableString(v), r => r.ReadNullableString()),
        Of(s_validText, (w, v) => w.WriteStringFromUtf8(Encoding.UTF8.GetBytes(v)), r => r.ReadString()),
        Of(s_validText, (w, v) => w.WriteString(v), r => Encoding.UTF8.GetString(r.ReadStringAsUtf8())),
        Of(s_validText.Null(), (w, v) => w.WriteString8(v), r => r.ReadNullableString8()),
        Of(s_validText.Select(text => text.Replace('\0', '0')), (w, v) => w.WriteCString(v), r => r.ReadCString()),
        Of(s_text, (w, v) => w.WriteInterfaceToken(v), r => r.ReadInterfaceToken()),
        Of(s_text.Null().Array[0, 5].Null(), (w, v) => w.WriteNullableArray(v, (w, text) => w.WriteNullableString(text)), r => r.ReadNullableArray(r => r.ReadNullableString())),
        Of(Gen.Select(Gen.Int, s_text), (w, v) => w.WriteStatus(new(ExceptionCode.ServiceSpecific, v.Item2, v.Item1)), r => r.ReadStatus() is var s ? (s.ServiceSpecificCode, s.Message) : default),
        Of(Gen.Byte.Array[0, 300], (w, v) => v.CopyTo(w.BorrowNewArray<byte>(v.Length)), r => r.BorrowArray<byte>().ToArray()),
        ArrayOf(Gen.Bool),
        ArrayOf(Gen.Byte),
        ArrayOf(Gen.UShort.Select(unit => (char)unit)),
        ArrayOf(Gen.Int),
        ArrayOf(Gen.Long),
        ArrayOf(s_anyDouble));

    private static readonly Gen<Value> s_value = Gen.Recursive<Value>((depth, inner) => depth > 3 ? s_leaf : Gen.Frequency<Value>(
        (5, s_leaf), (1, Gen.Select(inner.Array[0, 5], Gen.Int[0, 5], Block))));

    private static readonly Gen<(ParcelFormat Format, Value[] Values)> s_parcel = Gen.Select(s_format, s_value.Array[0, 12]);

    [Fact]
    public void What_is_written_is_read_back() => Seeded.Sample(s_parcel, 1000, parcel => Decode(parcel, Encode(parcel)));

    [Fact]
    public void The_bytes_do_not_depend_on_what_the_buffer_held_before() => Seeded.Sample(s_parcel, 500, parcel =>
    {
        int length = Encode(parcel).Length;
        Assert.Equal(0, length % 4);
        Assert.Equal(EncodeOver(0x00), EncodeOver(0xFF));

        byte[] EncodeOver(byte rubbish)
        {
            using (ParcelWriter earlier = Parcel.Create())
            {
                earlier.WriteRaw([.. Enumerable.Repeat(rubbish, length)]);
            }

            return Encode(parcel);
        }
    });

    [Fact]
    public void A_parcel_that_is_cut_short_is_refused() => Seeded.Sample(Gen.Select(s_parcel, Gen.Int[0, int.MaxValue]), 1000, sample =>
    {
        byte[] whole = Encode(sample.Item1);
        if (whole.Length != 0)
        {
            Assert.Throws<ParcelException>(() => Decode(sample.Item1, whole[..(sample.Item2 % whole.Length)]));
        }
    });

    private static byte[] Encode((ParcelFormat Format, Value[] Values) parcel)
    {
        using ParcelWriter writer = Parcel.Create(parcel.Format);
        foreach (Value value in parcel.Values)
        {
            value.Write(writer);
        }

        return writer.ToArray();
    }

    private static void Decode((ParcelFormat Format, Value[] Values) parcel, byte[] bytes)
    {
        using ParcelReader reader = Parcel.Read(bytes, parcel.Format);
        foreach (Value value in parcel.Values)
        {
            value.Expect(reader);
        }

        reader.EnsureEnd();
    }

    private static Gen<Value> Of<T>(Gen<T> values, Action<ParcelWriter, T> write, Func<ParcelReader, T> read) =>
        values.Select(value => new Value($"{typeof(T).Name} {Check.Print(value)}", writer => write(writer, value), reader => Assert.Equal(value, read(reader))));

    /// <summary>Long enough for the vector paths and their tails.</summary>
    private static Gen<Value> ArrayOf<T>(Gen<T> element)
        where T : unmanaged => Of(element.Array[0, 70].Null(), (w, v) => w.WriteNullableArray(v), r => r.ReadNullableArray<T>());

    /// <summary>A sized block, whose reader knows only its first fields.</summary>
    private static Value Block(Value[] fields, int known) => new(
        $"{{{string.Join(", ", fields.Select(field => field.Name))}; {known} known}}",
        writer =>
        {
            SizedBlock block = writer.BeginSized();
            foreach (Value field in fields)
            {
                field.Write(writer);
            }

            writer.EndSized(block);
        },
        reader =>
        {
            SizedBlock block = reader.BeginSized();
            foreach (Value field in fields.Take(known))
            {
                field.Expect(reader);
            }

            Assert.Equal(known >= fields.Length, reader.Remaining == 0);
            reader.EndSized(block);
        });

    private sealed record Value(string Name, Action<ParcelWriter> Write, Action<ParcelReader> Expect)
    {
        public override string ToString() => Name;
    }
}
