using Binder.Aidl;
using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;

namespace Binder.Cli.Aidl;

/// <summary>Loads .aidl files and their imports from the disk.</summary>
internal sealed class AidlFiles
{
    private readonly IReadOnlyList<string> _roots;
    private readonly AidlOptions _importOptions;
    private readonly Dictionary<string, FileSyntax> _parsed = [];
    private readonly Dictionary<string, string?> _pathsUnderRoots = [];

    private AidlFiles(IReadOnlyList<string> roots, AidlOptions importOptions) => (_roots, _importOptions) = (roots, importOptions);

    /// <summary>Checks files. An import is sought among them, then under the roots, then near the file that asks for it.</summary>
    public static AidlCompilation Check(IEnumerable<string> paths, IReadOnlyList<string> roots, AidlOptions options)
    {
        var files = new AidlFiles(roots, new AidlOptions(ZeroCopy: options.ZeroCopy));
        return AidlCompilation.Check(paths.Select(path => new AidlSource(files.Load(path), options)), files.FindImport);
    }

    private static FileSyntax Read(string path)
    {
        try
        {
            // A pipe or a device has no length to ask for, so the limit applies while reading.
            using FileStream stream = File.OpenRead(path);
            byte[] bytes = new byte[Math.Min(stream.CanSeek && stream.Length > 0 ? stream.Length : Limits.FileSize, Limits.FileSize) + 1];
            int length = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            return length > Limits.FileSize ? FileSyntax.TooLarge(path) : Parser.Parse(path, AidlText.Decode(bytes[..length]));
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string why = Directory.Exists(path) ? "This is a folder. Name the .aidl files in it."
                : File.Exists(path) ? $"Cannot read the file: {exception.Message}"
                : "There is no such file. Check the path.";
            return FileSyntax.Refused(path, Problem.UnreadableFile, why);
        }
    }

    private FileSyntax Load(string path)
    {
        string key = path.Length == 0 || path.Contains('\0') ? path : Path.GetFullPath(path);
        return _parsed.TryGetValue(key, out FileSyntax? syntax) ? syntax : _parsed[key] = Read(path);
    }

    private AidlSource? FindImport(string fullName, FileSyntax importer)
    {
        string relative = fullName.Replace('.', Path.DirectorySeparatorChar) + ".aidl";
        if (!_pathsUnderRoots.TryGetValue(fullName, out string? path))
        {
            path = _pathsUnderRoots[fullName] = _roots.Select(root => Path.Join(root, relative)).FirstOrDefault(File.Exists);
        }

        if (path is not null)
        {
            return new AidlSource(Load(path), _importOptions);
        }

        // The importer's own root follows from its package, and a flat folder is how a project often holds its files.
        string folder = Path.GetDirectoryName(Path.GetFullPath(importer.Path))!;
        string ownRoot = importer.Package.Split('.', StringSplitOptions.RemoveEmptyEntries).Aggregate(folder, (up, _) => Path.GetDirectoryName(up) ?? up);
        FileSyntax? nearby = new[] { Path.Join(ownRoot, relative), Path.Join(folder, Path.GetFileName(relative)) }
            .Where(File.Exists)
            .Select(Load)
            .FirstOrDefault(file => file.Qualify(TypeTable.SimpleName(fullName)) == fullName);
        return nearby is null ? null : new AidlSource(nearby, _importOptions);
    }
}
