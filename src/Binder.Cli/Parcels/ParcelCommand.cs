using System.CommandLine;
using System.Text;
using System.Text.Json.Nodes;
using Binder.Cli.Aidl;
using Binder.Cli.Terminal;
using Binder.Cli.Values;

namespace Binder.Cli.Parcels;

using Command = System.CommandLine.Command;

/// <summary><c>parcel encode</c> and <c>parcel decode</c>.</summary>
internal static class ParcelCommand
{
    private static readonly Dictionary<string, ParcelFormat> s_formats = new()
    {
        ["kernel"] = ParcelFormat.Default,
        ["vendor"] = ParcelFormat.ForKernel(ParcelFormat.Default.Version, Partition.Vendor),
        ["rpc"] = ParcelFormat.Rpc,
        ["android9"] = ParcelFormat.ForKernel(AndroidVersion.Android9),
        ["android10"] = ParcelFormat.ForKernel(AndroidVersion.Android10),
        ["android11"] = ParcelFormat.ForKernel(AndroidVersion.Android11),
        ["android12"] = ParcelFormat.ForKernel(AndroidVersion.Android12),
    };

    private static readonly Option<string> s_types = new("--as")
    {
        Description = "The types, with commas between them: AIDL's, String8, CString, token and Status.",
        HelpName = "TYPES",
        Required = true,
    };

    private static readonly Option<string> s_format = new Option<string>("--format")
    {
        Description = "The layout of tokens and binders. The default, kernel, is that of Android 13 and later.",
    }.AcceptOnlyFromAmong([.. s_formats.Keys]);

    private static readonly Argument<string> s_values = new Argument<string>("VALUES")
    {
        Description = "A JSON array with a value for each type, or - to read it from standard input.",
    }.NotAnOption();

    private static readonly Argument<string[]> s_hex = new Argument<string[]>("HEX")
    {
        Description = "Hex, what 'service call' printed, or a file of either or of raw bytes. The default is standard input.",
    }.NotAnOption();

    private static readonly Option<string> s_file = new("--file") { Description = "Read this file, even if its name looks like hex.", HelpName = "PATH" };

    private static readonly Option<string> s_interface = new("--interface") { Description = "Refuse a token that names any other.", HelpName = "DESCRIPTOR" };

    public static Command Create() => new("parcel", "Encodes and decodes Parcels, with no service.\nExample: binderctl parcel encode --as int '[7]'")
    {
        new Command("encode", "Prints a Parcel as one line of hex.\nExample: binderctl parcel encode --as 'int,@nullable String' '[7, \"hi\"]'")
        {
            s_values, s_types, s_format, TypeCatalog.FilesOption, AidlCommand.RootsOption,
        }.Runs(Encode),
        new Command("decode", "Shows the values in a Parcel.\nExample: binderctl parcel decode --as Status,int '00000000 03000000'")
        {
            s_hex, s_types, s_file, s_format, s_interface, TypeCatalog.FilesOption, AidlCommand.RootsOption,
        }.Runs(Decode),
    };

    /// <summary>The JSON itself, or standard input for <c>-</c>.</summary>
    public static string ValuesIn(string argument) => argument == "-" ? Encoding.UTF8.GetString(ParcelInput.ReadFile("-")).TrimStart('\uFEFF') : argument;

    private static int Encode(Invocation invocation)
    {
        ParseResult parsed = invocation.Parsed;
        var catalog = TypeCatalog.Load(parsed);
        Field[] fields = Field.ParseList(parsed.GetRequiredValue(s_types), catalog);
        using ParcelWriter writer = Parcel.Create(FormatOf(parsed));
        new ValueWriter(catalog, findService: null).WriteAll(writer, fields, ValuesIn(parsed.GetRequiredValue(s_values)));
        string hex = Convert.ToHexStringLower(writer.BorrowBytes());
        return invocation.Report(new JsonObject { ["hex"] = hex }, hex);
    }

    private static int Decode(Invocation invocation)
    {
        ParseResult parsed = invocation.Parsed;
        var catalog = TypeCatalog.Load(parsed);
        Field[] fields = Field.ParseList(parsed.GetRequiredValue(s_types), catalog);
        byte[] bytes = (parsed.GetValue(s_file), parsed.GetValue(s_hex) ?? []) switch
        {
            (null, var words) => ParcelInput.FromArguments(words),
            (var path, []) => ParcelInput.FromFile(path),
            _ => throw new UsageException("Give either HEX or --file."),
        };

        using ParcelReader reader = Parcel.Read(bytes, FormatOf(parsed));
        var values = new ValueReader(catalog, parsed.GetValue(s_interface));
        if (invocation.WantsJson)
        {
            Output.Line(Json.Format(ParcelDump.ToJson(reader, values, fields)));
        }
        else
        {
            ParcelDump.Print(reader, values, fields);
        }

        return ExitCode.Success;
    }

    private static ParcelFormat FormatOf(ParseResult parsed) => s_formats[parsed.GetValue(s_format) ?? "kernel"];
}
