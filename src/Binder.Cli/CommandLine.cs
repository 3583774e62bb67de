using System.CommandLine;
using System.CommandLine.Invocation;
using Binder.Cli.Aidl;
using Binder.Cli.Calls;
using Binder.Cli.Machine;
using Binder.Cli.Parcels;
using Binder.Cli.Services;
using Binder.Cli.Terminal;
using Binder.Cli.Top;

namespace Binder.Cli;

using Command = System.CommandLine.Command;

/// <summary>The tree of commands, and the one place where a failure becomes a message and an exit code.</summary>
internal static class CommandLine
{
    public static RootCommand Create() => new("Inspects and calls Binder services, and compiles AIDL.\nExample: binderctl list -a unix:@demo")
    {
        Invocation.AddressOption,
        Invocation.TimeoutOption,
        Invocation.JsonOption,
        ListCommand.Create(),
        ProbeCommands.Check(),
        ProbeCommands.Ping(),
        ProbeCommands.Wait(),
        DumpCommand.Create(),
        WatchCommand.Create(),
        CallCommand.Create(),
        BenchCommand.Create(),
        TopCommand.Create(),
        ManagerCommand.Create(),
        DoctorCommand.Create(),
        DeviceCommand.Create(),
        ParcelCommand.Create(),
        AidlCommand.Create(),
    };

    public static int Run(string[] arguments)
    {
        ParseResult parsed = Parse(Create(), arguments);
        string help = $"See '{string.Join(' ', PathOf(parsed.CommandResult.Command))} --help'.";
        try
        {
            if (parsed.Action is ParseErrorAction)
            {
                throw new UsageException(string.Join(' ', parsed.Errors.Select(error => error.Message).Distinct()));
            }

            return parsed.Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false });
        }
        catch (UsageException exception)
        {
            Output.Error($"{exception.Message} {help}");
            return ExitCode.Usage;
        }
        catch (OutputClosedException)
        {
            return ExitCode.Success;
        }
        catch (Exception exception)
        {
            Output.Error(exception is FailureException or BinderException or IOException or UnauthorizedAccessException
                ? exception.Message
                : $"{exception.GetType().Name}: {exception.Message}");
            return ExitCode.Failure;
        }
    }

    /// <summary>Gives a command its action.</summary>
    public static Command Runs(this Command command, Func<Invocation, int> action)
    {
        command.SetAction(parsed =>
        {
            using var invocation = new Invocation(parsed);
            return action(invocation);
        });
        return command;
    }

    /// <summary>The parser hands an unknown option to any argument that has room for it.</summary>
    public static Argument<T> NotAnOption<T>(this Argument<T> argument)
    {
        argument.Validators.Add(result =>
        {
            if (result.Tokens.FirstOrDefault(token => token.Value.StartsWith("--", StringComparison.Ordinal)) is { } unknown)
            {
                result.AddError($"Unknown option '{unknown.Value}'.");
            }
        });
        return argument;
    }

    public static Option<int?> Between(this Option<int?> option, int least, int most)
    {
        option.Validators.Add(result =>
        {
            if (result.Tokens is [.., var last] && int.TryParse(last.Value, out int value) && (value < least || value > most))
            {
                result.AddError($"{option.Name} is from {least} to {most}.");
            }
        });
        return option;
    }

    // Only the aidl commands take @FILE: elsewhere '@nullable String' is a type, and '@home' is text.
    private static ParseResult Parse(RootCommand root, string[] arguments)
    {
        ParseResult parsed = root.Parse(arguments, new ParserConfiguration { EnablePosixBundling = false, ResponseFileTokenReplacer = null });
        return PathOf(parsed.CommandResult.Command).Contains(AidlCommand.Name)
            ? root.Parse(arguments, new ParserConfiguration { ResponseFileTokenReplacer = ArgumentFile.TryExpand })
            : parsed;
    }

    private static IEnumerable<string> PathOf(Command command) =>
        command.Parents.FirstOrDefault() is Command parent ? PathOf(parent).Append(command.Name) : ["binderctl"];
}
