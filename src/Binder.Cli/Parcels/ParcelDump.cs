using Binder.Cli.Terminal;
using Binder.Cli.Values;
using Spectre.Console;

namespace Binder.Cli.Parcels;

/// <summary>Shows each value of a Parcel beside its bytes.</summary>
internal static class ParcelDump
{
    private const int RowBytes = 8;

    /// <summary>When a value is refused, it still shows those before it.</summary>
    public static void Print(ParcelReader reader, ValueReader values, Field[] fields)
    {
        var table = new TextTable(">OFFSET", "BYTES", "TYPE", "VALUE");
        byte[] bytes = reader.ToArray();
        int end = 0;
        try
        {
            foreach (Field field in fields)
            {
                ReadField read = values.Read(reader, field);
                AddRows(read.Start, end = read.End, new Cell(field.TypeName, Color.Teal), Json.Format(read.Value));
            }
        }
        catch (FailureException)
        {
            AddRows(end, bytes.Length, new Cell("(refused)", Color.Red), "");
            table.Print();
            throw;
        }

        AddRows(end, bytes.Length, new Cell("(left over)", Color.Olive), "");
        table.Print();

        void AddRows(int from, int to, Cell type, string value)
        {
            for (int offset = from; offset < to; offset += RowBytes)
            {
                string hex = string.Join(' ', bytes[offset..Math.Min(offset + RowBytes, to)].Chunk(4).Select(Convert.ToHexStringLower));
                table.Add($"{offset}", new Cell(hex, Color.Grey), offset == from ? type : "", offset == from ? value : "");
            }
        }
    }

    public static System.Text.Json.Nodes.JsonArray ToJson(ParcelReader reader, ValueReader values, Field[] fields)
    {
        List<ReadField> read = [];
        foreach (Field field in fields)
        {
            read.Add(values.Read(reader, field));
        }

        if (reader.Remaining > 0)
        {
            Output.Error($"{reader.Remaining} bytes are left over, from offset {reader.Position}.");
        }

        return Json.ArrayOf(read.Select(field => field.Value));
    }
}
