using System.Reflection;
using System.Runtime.InteropServices;

namespace Binder.Fuzz.Rig;

/// <summary>Inputs on disk. A kept corpus is one <c>.txt</c> file with an input in base64 on each line; any other file is one input.</summary>
internal static class Corpus
{
    /// <summary>The size of afl++'s coverage map.</summary>
    private const int Edges = 1 << 16;

    public static IEnumerable<(string Name, byte[] Input)> Read(IEnumerable<string> paths) => paths
        .SelectMany(path => Directory.Exists(path) ? Directory.GetFiles(path, "id*").Order(StringComparer.Ordinal).ToArray() : [path])
        .SelectMany(file => file.EndsWith(".txt", StringComparison.Ordinal)
            ? File.ReadLines(file).Select((line, index) => ($"{file}:{index + 1}", Convert.FromBase64String(line)))
            : [(file, File.ReadAllBytes(file))]);

    public static void Unpack(string file, string folder)
    {
        Directory.CreateDirectory(folder);
        foreach ((int index, (_, byte[] input)) in Read([file]).Index())
        {
            File.WriteAllBytes(Path.Join(folder, $"id{index:D5}"), input);
        }
    }

    /// <summary>Lets instrumented code run outside afl++.</summary>
    public static unsafe nint AttachCoverageMap()
    {
        // By name, as SharpFuzz takes an assembly that refers to this one for instrumented already.
        void* map = NativeMemory.AllocZeroed(Edges);
        Type trace = Type.GetType("SharpFuzz.Common.Trace, SharpFuzz.Common", throwOnError: true)!;
        trace.GetField("SharedMem")!.SetValue(null, Pointer.Box(map, typeof(byte*)));
        return (nint)map;
    }

    /// <summary>Keeps few and short inputs that reach every edge that any of them does. The assemblies must be instrumented.</summary>
    public static unsafe void Minimize(Func<Action<byte[]>> makeTarget, string file, IEnumerable<string> paths)
    {
        void* map = (void*)AttachCoverageMap();
        Action<byte[]> target = makeTarget();
        List<(byte[] Input, HashSet<int> Edges)> left = [];
        foreach ((_, byte[] input) in Read(paths))
        {
            NativeMemory.Clear(map, Edges);
            target(input);
            left.Add((input, [.. Enumerable.Range(0, Edges).Where(edge => ((byte*)map)[edge] != 0)]));
        }

        List<string> kept = [];
        int reached = 0;
        while (left.Count != 0)
        {
            (byte[] input, HashSet<int> edges) = left.MaxBy(candidate => candidate.Edges.Count / (candidate.Input.Length + 16.0));
            kept.Add(Convert.ToBase64String(input));
            int[] covered = [.. edges];
            reached += covered.Length;
            left.ForEach(candidate => candidate.Edges.ExceptWith(covered));
            left.RemoveAll(candidate => candidate.Edges.Count == 0);
        }

        File.WriteAllLines(file, kept.Order(StringComparer.Ordinal));
        Console.WriteLine($"{kept.Count} inputs reach {reached} edges.");
    }
}
