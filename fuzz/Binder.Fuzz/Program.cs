using Binder.Fuzz.Rig;
using Binder.Fuzz.Targets;
using SharpFuzz;

// Made on first use, since instrumented code can run only once SharpFuzz has its coverage map.
Dictionary<string, Func<Action<byte[]>>> targets = new()
{
    ["parcel"] = () => ParcelTarget.Run,
    ["parcelable"] = () => ParcelableTarget.Run,
    ["stub"] = () => StubTarget.Run,
    ["driver"] = () => DriverTarget.Run,
    ["rpc"] = () => new RpcTarget().Run,
    ["manager"] = () => ManagerTarget.Run,
    ["aidl"] = () => AidlTarget.Run,
};

switch (args)
{
    case ["fuzz", var name, var log] when targets.ContainsKey(name):
        Fuzz(targets[name], log);
        return 0;
    case ["replay", var name, .. var paths] when targets.ContainsKey(name):
        Corpus.AttachCoverageMap();
        return Replay(targets[name](), paths);
    case ["minimize", var name, var file, .. var paths] when targets.ContainsKey(name):
        Corpus.Minimize(targets[name], file, paths);
        return 0;
    case ["unpack", var file, var folder]:
        Corpus.Unpack(file, folder);
        return 0;
    case ["instrument", var folder]:
        Instrument(folder);
        return 0;
    default:
        Console.Error.WriteLine($"""
            fuzz/run drives this program; see docs/fuzzing.md.
              fuzz TARGET LOG | replay TARGET PATH... | minimize TARGET FILE PATH... | unpack FILE FOLDER | instrument FOLDER
            Targets: {string.Join(", ", targets.Keys)}
            """);
        return 2;
}

// Out of process, so that the run outlives a guard page, a stack overflow or a hang.
static void Fuzz(Func<Action<byte[]>> makeTarget, string log)
{
    Action<byte[]>? target = null;
    Fuzzer.OutOfProcess.Run(stream =>
    {
        using var input = new MemoryStream();
        stream.CopyTo(input);
        try
        {
            Checks.Run(target ??= makeTarget(), input.ToArray());
        }
        catch (Exception exception)
        {
            // A replay may not repeat it, as when only the code that the JIT has optimised fails.
            File.AppendAllText(log, $"{exception}\n");

            // A failure may leave the target's state broken, which must not be blamed on the next input.
            target = null;
            throw;
        }
    });
}

static int Replay(Action<byte[]> target, string[] paths)
{
    int passed = 0, failed = 0;
    foreach ((string name, byte[] input) in Corpus.Read(paths))
    {
        try
        {
            Checks.Run(target, input);
            passed++;
        }
        catch (Exception exception)
        {
            Console.WriteLine($"{name}: {exception}");
            failed++;
        }
    }

    Console.WriteLine($"{passed} inputs passed, {failed} failed.");
    return failed == 0 && passed != 0 ? 0 : 1;
}

// The rig's own branches would only be noise, but the generated code and the services over it are under test.
static void Instrument(string folder)
{
    foreach (string assembly in (string[])["Binder.Parcel", "Binder.Core", "Binder.Aidl"])
    {
        Fuzzer.Instrument(Path.Join(folder, $"{assembly}.dll"), type => !type.StartsWith("Binder.Fuzzing.", StringComparison.Ordinal), Options.Value);
    }

    Fuzzer.Instrument(Path.Join(folder, "Binder.Fuzz.dll"), type => type.Split('.') is ["Fuzzed", ..] or ["Binder", "Fuzz", "Subjects", ..], Options.Value);
}
