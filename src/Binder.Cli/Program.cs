using Binder.Cli;

return CommandLine.Run(args);
