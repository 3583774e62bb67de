namespace Binder.Cli.Tests;

/// <summary>Calls to IInterop, as libbinder made and answered them.</summary>
public static class Recorded
{
    private const int TokenDigits = 104;

    /// <summary>The hex of the first such call, without its token.</summary>
    public static (string Request, string Reply) Call(int code) =>
        File.ReadLines(Beside("recorded-calls.txt")).Select(line => line.Split(' ')).Where(words => words[1] == $"{code}")
            .Select(words => (words[2][TokenDigits..], words[3])).First();
}
