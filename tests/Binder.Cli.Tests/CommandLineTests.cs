using System.CommandLine;

namespace Binder.Cli.Tests;

using Command = System.CommandLine.Command;

public sealed class CommandLineTests
{
    private static readonly (string Path, Command Command)[] s_commands = [.. Walk("binderctl", CommandLine.Create())];

    /// <summary>Scripts rely on every line. Add to the snapshot freely; change or remove a line only in a major version.</summary>
    [Fact]
    public void Commands_arguments_and_options_are_those_of_the_snapshot()
    {
        string[] lines = [.. s_commands.SelectMany(entry => Describe(entry.Command).Prepend(entry.Path))];
        File.WriteAllLines(Beside("flags.received.txt"), lines);
        Assert.Equal(File.ReadAllLines(Beside("Snapshots/flags.txt")), lines);
    }

    [Fact]
    public void Every_command_has_an_example_and_every_option_a_description() => Assert.All(s_commands, entry =>
    {
        Assert.Matches($"\nExample: (sudo )?{entry.Path}", entry.Command.Description);
        Assert.All(entry.Command.Children, child => Assert.NotEmpty(child.Description));
    });

    [Fact]
    public void Help_goes_to_the_output() => Assert.Contains("Example: binderctl call", Run("call", "--help").Success());

    [Theory]
    [InlineData("", "binderctl --help")]
    [InlineData("lsit\u001b[2J", @"lsit\u001b[2J")]
    [InlineData("check --wrong", "Unknown option '--wrong'")]
    [InlineData("list --timeout soon", "'soon' is not a time")]
    [InlineData("list -a tcp:noport", "tcp:HOST:PORT")]
    [InlineData("call a 1 i32 12x", "'12x' is not an integer")]
    [InlineData("call a add", "--aidl")]
    [InlineData("bench a -n 0", "--count is from 1")]
    public void Wrong_usage_exits_with_2_and_prints_only_the_error(string arguments, string error) =>
        Assert.Empty(Run(arguments.Split(' ', StringSplitOptions.RemoveEmptyEntries)).Fails(2, error).Output);

    [Fact]
    public void Aidl_reports_errors_as_JSON() => Shaped("aidl check", Run("aidl", "check", Beside("Absent.aidl"), "--json").Fails(1).Output);

    private static IEnumerable<(string, Command)> Walk(string path, Command command) =>
        command.Subcommands.SelectMany(child => Walk($"{path} {child.Name}", child)).Prepend((path, command));

    private static IEnumerable<string> Describe(Command command) =>
    [
        .. command.Arguments.Select(argument => $"  {argument.Name} {Takes(argument.ValueType, argument.Arity)}"),
        .. command.Options.Select(option => string.Join(' ', new[]
        {
            $"  {string.Join('|', option.Aliases.Order(StringComparer.Ordinal).Prepend(option.Name))}",
            Takes(option.ValueType, option.Arity),
            option.Required ? "required" : null,
            option.Recursive ? "everywhere" : null,
            option.ValueType == typeof(string) ? string.Join(',', option.GetCompletions(System.CommandLine.Completions.CompletionContext.Empty)) : null,
        }.Where(part => !string.IsNullOrEmpty(part)))),
    ];

    private static string Takes(Type type, ArgumentArity arity) =>
        $"{(Nullable.GetUnderlyingType(type) ?? type).Name} {arity.MinimumNumberOfValues}..{(arity.MaximumNumberOfValues > 1 ? "*" : $"{arity.MaximumNumberOfValues}")}";
}
