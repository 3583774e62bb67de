namespace Binder.Cli.Machine;

internal static class Shell
{
    /// <summary>Makes text one word of a command that the user may paste.</summary>
    public static string Quote(string text) =>
        text.Length > 0 && text.All(letter => char.IsAsciiLetterOrDigit(letter) || "/._-:@,".Contains(letter)) ? text : $"'{text.Replace("'", @"'\''")}'";
}
