using Spectre.Console;
using Spectre.Console.Rendering;

namespace Binder.Cli.Terminal;

/// <summary>Text for a table. It is never markup, and its control characters are spelled out.</summary>
internal readonly record struct Cell(string Text, Color? Colour = null)
{
    public static implicit operator Cell(string text) => new(text);
}

/// <summary>A box with colours on a terminal, and aligned columns anywhere else.</summary>
/// <param name="headings">One that starts with <c>&gt;</c> is of a column that is aligned to the right.</param>
internal sealed class TextTable(params string[] headings)
{
    private const int WidestPadding = 60;

    private readonly List<Cell[]> _rows = [];

    public void Add(params Cell[] cells) => _rows.Add([.. cells.Select(cell => cell with { Text = SafeText.Line(cell.Text) })]);

    public void Print()
    {
        if (Output.IsRich)
        {
            Output.Screen.Write(Draw());
            return;
        }

        string[][] lines = [[.. headings.Select(heading => heading.TrimStart('>'))], .. _rows.Select(row => Array.ConvertAll(row, cell => cell.Text))];
        int[] widths = [.. headings.Select((_, column) => Math.Min(WidestPadding, lines.Max(line => line[column].Length)))];
        Output.Line(string.Join('\n', lines.Select(line => string.Join("  ", line.Select(Pad)).TrimEnd())));

        string Pad(string text, int column) => IsNumeric(column) ? text.PadLeft(widths[column]) : text.PadRight(widths[column]);
    }

    public IRenderable Draw()
    {
        Table table = new Table().RoundedBorder().BorderColor(Color.Grey);
        for (int column = 0; column < headings.Length; column++)
        {
            table.AddColumn(new TableColumn(new Text(headings[column].TrimStart('>'), new Style(decoration: Decoration.Bold)))
            {
                Alignment = IsNumeric(column) ? Justify.Right : Justify.Left,
                NoWrap = IsNumeric(column),
            });
        }

        _rows.ForEach(row => table.AddRow(row.Select(cell => new Text(cell.Text, new Style(cell.Colour)))));
        return table;
    }

    private bool IsNumeric(int column) => headings[column].StartsWith('>');
}
