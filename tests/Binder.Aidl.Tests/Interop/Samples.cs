using Interop;
using Microsoft.Win32.SafeHandles;

namespace Binder.Aidl.Tests.Interop;

/// <summary>The values that aidl_peer.cpp builds as well.</summary>
internal static class Samples
{
    public static Point At(int x, int y) => new() { X = x, Y = y };

    public static Extension Extension(int level) => new() { Level = level, Note = "more" };

    public static Everything Everything()
    {
        var value = new Everything
        {
            Flag = false,
            Letter = '\uFFFD',
            Utf8 = "naïve 😀",
            NoText = "some",
            Letters = ['a', '中', 'c'],
            NoNumbers = [],
            SomeTexts = ["a", null],
            SomePoints = [null, At(1, 2)],
            TextList = ["x", "yz"],
            PointList = [At(3, 4)],
            NoPointList = [null, null],
            NoMatrix = [[Level.Low], [Level.Top]],
            InnerValue = { KindValue = global::Interop.Everything.Inner.Kind.First },
            Choices =
            [
                new() { Flag = true }, new() { Real = -0.5f }, new() { Color = Color.Red },
                new() { Text = "t" }, new() { Point = At(7, 8) }, new() { Longs = [-9] },
            ],
            Queue = { Size = 10 },
            Next = new() { Number = 13 },
        };
        value.TextMatrix[0][1] = "cell";
        value.Corners[1] = At(5, 6);
        value.Holder.Set(At(11, 12));
        return value;
    }

    public static PersistableBundle Bundle() => new()
    {
        ["bundle"] = new PersistableBundle { ["deep"] = 1 },
        ["empty"] = new PersistableBundle(),
        ["bool"] = true,
        ["int"] = -2,
        ["long"] = 1L << 40,
        ["double"] = 0.5,
        ["string"] = "text",
        ["bools"] = new[] { true, false },
        ["ints"] = new[] { 1, 2 },
        ["longs"] = new[] { 3L },
        ["doubles"] = new[] { 0.25 },
        ["strings"] = new[] { "a", "" },
    };

    public static SafeFileHandle FileOf(long size)
    {
        string path = Path.Join(Path.GetTempPath(), Path.GetRandomFileName());
        SafeFileHandle file = File.OpenHandle(path, FileMode.CreateNew, FileAccess.ReadWrite, options: FileOptions.DeleteOnClose);
        RandomAccess.SetLength(file, size);
        return file;
    }
}
