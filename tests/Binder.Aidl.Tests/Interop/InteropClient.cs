using Interop;
using Microsoft.Win32.SafeHandles;
using static Binder.Aidl.Tests.Interop.Samples;

namespace Binder.Aidl.Tests.Interop;

/// <summary>Makes the calls of the client in aidl_peer.cpp, in its order, and checks the answers.</summary>
internal static class InteropClient
{
    public static void Check(IInterop service, bool withHolders = true)
    {
        CheckPrimitives(service);
        if (withHolders)
        {
            CheckHolders(service);
        }

        CheckUnstructured(service);
        CheckDirections(service);
        CheckObjects(service);
        Assert.Equal((3, "c0ffee"), (service.GetInterfaceVersion(), service.GetInterfaceHash()));
        ServiceSpecificException failure = Assert.Throws<ServiceSpecificException>(service.Fail);
        Assert.Equal((42, "as asked"), (failure.ErrorCode, failure.RemoteMessage));
    }

    private static void CheckPrimitives(IInterop service)
    {
        Assert.Equal("1 -3 20013 -4 -1099511627776 5 -10 -1", service.Describe(true, -3, '中', -4, -(1L << 40), 1.25f, -2.5, Level.Low));
        Assert.Equal(new Everything(), service.Defaults());
    }

    private static void CheckHolders(IInterop service)
    {
        Assert.Equal(Everything(), service.Sample(Everything()));

        var extendable = new Extendable { After = 5 };
        extendable.Extension.Set(Extension(4));
        Extendable extended = service.Extend(extendable);
        Assert.Equal((5, Extension(8)), (extended.After, extended.Extension.Get<Extension>()));
    }

    private static void CheckUnstructured(IInterop service)
    {
        PersistableBundle expected = Bundle();
        expected["count"] = 12;
        Assert.True(expected.Equals(service.Count(Bundle())));
        Assert.Equal([new(2, "four"), new(1, "one")], service.Swap(new(1, "one"), new(2, "four")));
    }

    private static void CheckDirections(IInterop service)
    {
        (int[] repeated, int[] grown) = ([5, 5], [8]);
        Assert.Equal([3, 2, 1], service.Reverse([1, 2, 3], ref repeated, ref grown));
        Assert.Equal([[0, 0, 2], [8, 9]], new[] { repeated, grown });

        (Point[] points, string[] maybe) = (new Point[2], null);
        service.Fill(ref points, ref maybe, out byte[][] square, out List<string> names);
        Assert.Equal([At(0, -1), At(1, -1)], points);
        Assert.Equal(new[] { null, "b" }, maybe);
        Assert.Equal([[1, 2], [3, 255]], square);
        Assert.Equal(["n"], names);
        service.Fill(ref points, ref maybe, out _, out _);
        Assert.Null(maybe);

        Point moved = At(10, 20);
        Assert.Equal(At(1, 2), service.Move(At(1, 2), ref moved, out Point before, out Choice sum));
        Assert.Equal((At(11, 22), At(10, 20), 33), (moved, before, sum.Number));
    }

    private static void CheckObjects(IInterop service)
    {
        var listener = new Listener();
        Assert.Null(service.Nullables(null, null, null, null));
        Assert.Equal("all", service.Nullables("all", At(1, 1), [1], listener));

        using SafeFileHandle three = FileOf(3), five = FileOf(5), seven = FileOf(7);
        var handles = new Handles
        {
            Binder = listener,
            Listener = listener,
            File = three,
            Listeners = [listener],
            Binders = [listener],
            SomeBinders = [null, listener],
            Files = [five],
        };
        long[] results = [];
        Handles returned = service.Use(handles, ref results);
        using SafeFileHandle first = returned.File, second = returned.Files[0], reopened = service.Reopen(seven);
        Assert.Equal([42, 42, 3, 5], results);
        Assert.Equal([3, 5, 7], new[] { first, second, reopened }.Select(RandomAccess.GetLength));
        Assert.Equal(new object[] { listener, listener, null, listener }, [returned.Binder, returned.Listener, .. returned.SomeBinders]);

        var done = new Completion();
        service.Post(6, done);
        Assert.True(done.Called.Task.Wait(TimeSpan.FromMinutes(2)));
        Assert.Equal(6, service.LastPosted());
    }

    private sealed class Listener : ListenerStub
    {
        public override int Twice(int value) => value * 2;
    }

    private sealed class Completion : IInterop.NestedStub
    {
        public TaskCompletionSource Called { get; } = new();

        public override void Done() => Called.SetResult();
    }
}
