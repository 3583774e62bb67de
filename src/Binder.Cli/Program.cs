using System.CommandLine;
using Binder.Cli;
using Binder.Cli.Aidl;

var root = new RootCommand("Inspects and calls Binder services, and compiles AIDL.")
{
    AidlCommand.Create(),
};

ParseResult parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = ArgumentFile.TryExpand });
int exitCode = await parsed.InvokeAsync();
return parsed.Action is System.CommandLine.Invocation.ParseErrorAction ? ExitCode.Usage : exitCode;
