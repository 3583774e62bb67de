using Interop;
using Microsoft.Win32.SafeHandles;

namespace Binder.Aidl.Tests.Interop;

/// <summary>Does what the service in aidl_peer.cpp does.</summary>
internal class InteropService : InteropStub
{
    private volatile int _posted;

    public override string Describe(bool flag, sbyte small, char letter, int number, long wide, float real, double precise, Level level) =>
        FormattableString.Invariant($"{(flag ? 1 : 0)} {small} {(int)letter} {number} {wide} {real * 4} {precise * 4} {(int)level}");

    public override Everything Defaults() => new();

    public override Everything Sample(Everything value) =>
        value.Equals(Samples.Everything()) ? Samples.Everything() : throw new ArgumentException($"Not the sample: {value}");

    public override int[] Reverse(int[] input, ref int[] repeated, ref int[] grown)
    {
        (repeated, grown) = ([.. repeated, repeated.Length], [.. grown, 9]);
        return [.. input.Reverse()];
    }

    public override void Fill(ref Point[] points, ref string?[]? maybe, out byte[][] square, out List<string> names)
    {
        for (int i = 0; i < points.Length; i++)
        {
            points[i].X = i;
        }

        maybe = maybe is null ? [null, "b"] : null;
        (square, names) = ([[1, 2], [3, 255]], ["n"]);
    }

    public override Point Move(Point by, ref Point moved, out Point before, out Choice sum)
    {
        (before, moved) = (moved, Samples.At(moved.X + by.X, moved.Y + by.Y));
        sum = new() { Number = moved.X + moved.Y };
        return by;
    }

    public override string? Nullables(string? text, Point? point, byte[]? bytes, IBinder? binder) =>
        point is null || bytes is null || binder is null ? null : text;

    public override Extendable Extend(Extendable value)
    {
        var result = new Extendable { After = value.After };
        result.Extension.Set(Samples.Extension(value.Extension.Get<Extension>().Level * 2));
        return result;
    }

    public override PersistableBundle Count(PersistableBundle bundle)
    {
        bundle["count"] = bundle.Count;
        return bundle;
    }

    public override Custom[] Swap(Custom first, Custom second) => [second, first];

    public override Handles Use(Handles handles, ref long[] results)
    {
        results = [handles.Listener.Twice(21), handles.Listeners[0].Twice(21), RandomAccess.GetLength(handles.File), RandomAccess.GetLength(handles.Files[0])];
        return handles;
    }

    public override SafeFileHandle Reopen(SafeFileHandle file) => file;

    public override void Post(int value, IInterop.INested callback)
    {
        _posted = value;
        callback.Done();
    }

    public override int LastPosted() => _posted;

    public override void Fail() => throw new ServiceSpecificException(IInterop.Failure, "as asked");
}
