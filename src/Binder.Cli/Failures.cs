namespace Binder.Cli;

/// <summary>The command line is wrong. It ends the program with <see cref="ExitCode.Usage"/>.</summary>
internal sealed class UsageException(string message) : Exception(message);

/// <summary>The command could not do its job. It ends the program with <see cref="ExitCode.Failure"/>.</summary>
internal sealed class FailureException(string message) : Exception(message);

/// <summary>The reader of the output has had enough, as <c>head</c> does.</summary>
internal sealed class OutputClosedException : Exception;
