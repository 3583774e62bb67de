using System.Runtime.InteropServices;
using System.Text;
using Spectre.Console;

namespace Binder.Cli.Terminal;

/// <summary>Standard output and error, always in UTF-8.</summary>
internal static partial class Output
{
    private const int StandardOutput = 1;
    private const int StandardError = 2;
    private const int Interrupted = 4;
    private const int WouldBlock = 11;
    private const int BrokenPipe = 32;

    private static readonly Lazy<IAnsiConsole> s_screen = new(() => AnsiConsole.Create(new AnsiConsoleSettings { Ansi = AnsiSupport.Yes }));

    /// <summary>Whether to draw tables, colour and progress.</summary>
    public static bool IsRich { get; } = !Console.IsOutputRedirected
        && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"))
        && Environment.GetEnvironmentVariable("TERM") != "dumb";

    /// <summary>Only for when <see cref="IsRich"/>.</summary>
    public static IAnsiConsole Screen => s_screen.Value;

    /// <summary>The caller has made the text safe.</summary>
    public static void Line(string text) => Bytes(Encoding.UTF8.GetBytes(text + "\n"));

    public static void Bytes(ReadOnlySpan<byte> bytes)
    {
        if (WriteAll(StandardOutput, bytes) is not 0 and var error)
        {
            throw error == BrokenPipe ? new OutputClosedException() : new IOException($"Cannot write the output: {Marshal.GetPInvokeErrorMessage(error)}.");
        }
    }

    public static void Error(string message) => _ = WriteAll(StandardError, Encoding.UTF8.GetBytes($"binderctl: {SafeText.Line(message)}\n"));

    // Console hides a broken pipe, so 'watch | head' would never end.
    private static int WriteAll(int descriptor, ReadOnlySpan<byte> bytes)
    {
        if (!OperatingSystem.IsLinux())
        {
            using Stream stream = descriptor == StandardOutput ? Console.OpenStandardOutput() : Console.OpenStandardError();
            stream.Write(bytes);
            return 0;
        }

        while (!bytes.IsEmpty)
        {
            nint written = Write(descriptor, bytes, (nuint)bytes.Length);
            if (written >= 0)
            {
                bytes = bytes[(int)written..];
            }
            else if (Marshal.GetLastPInvokeError() is not (Interrupted or WouldBlock) and var error)
            {
                return error;
            }
            else
            {
                Thread.Sleep(1);
            }
        }

        return 0;
    }

    [LibraryImport("libc", EntryPoint = "write", SetLastError = true)]
    private static partial nint Write(int descriptor, ReadOnlySpan<byte> bytes, nuint length);
}
