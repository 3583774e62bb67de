using Binder.Fuzz.Rig;
using Fuzzed;
using Microsoft.Win32.SafeHandles;

namespace Binder.Fuzz.Subjects;

/// <summary>A service that sends back what it gets, and hands every object that it comes to own to <paramref name="values"/>.</summary>
internal sealed class Store(Values values) : StoreStub, IDisposable
{
    private const uint FillCode = 3;

    /// <summary>A request may ask for 1,000,000 bytes of <c>out</c> arrays, whose elements this service's stub then fills and sends.</summary>
    private const int OutArrayAllowance = 128 << 20;

    public override long Add(int a, long b, bool flag, char letter, double real) => flag ? a + b : throw new ServiceSpecificException(a, $"{letter}");

    public override Node Swap(Node node, ref Node.Choice choice, out Node.Scalars scalars)
    {
        scalars = new();
        values.Take(choice);
        return values.Take(node);
    }

    public override void Fill(ref int[] numbers, ref string?[]? texts, ref Node[] nodes, ref byte[] bytes) => (numbers, texts, nodes) = ([], null, []);

    public override IBinder Pass(IBinder binder, SafeFileHandle file, int after, out List<IBinder> others)
    {
        file.Dispose();
        others = [binder, this];
        return values.Own(binder);
    }

    public override SafeFileHandle Reopen(SafeFileHandle file) => file;

    public override Dictionary<object, object?> Untyped(Dictionary<object, object?> map, ref List<object?> list)
    {
        values.Take(new Node.Choice { List = list });
        return values.Take(new Node.Choice { Map = map }).Map;
    }

    public override void Post(Node.Choice[] choices) => values.Take(new Node.Choice { Choices = choices });

    public override void Relay(IStore peer, int method)
    {
        if (values.Own(peer.AsBinder()) is not LocalBinder)
        {
            Call(peer, method);
        }
    }

    /// <summary>A service may make <c>Dispose</c> its own, and then no peer may be able to cause it.</summary>
    public void Dispose() => throw new Finding("The library disposed the service.");

    protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
    {
        Checks.AllowAllocation(code == FillCode ? OutArrayAllowance : 0);
        return base.OnTransact(code, data, reply);
    }

    private void Call(IStore peer, int method)
    {
        Node.Choice choice = new();
        (int[] numbers, string?[]? texts, Node[] nodes, byte[] bytes) = ([0], null, [], [1]);
        List<object?> list = [];
        using SafeFileHandle file = File.OpenHandle("/dev/null");
        switch (method)
        {
            case 1:
                peer.Add(1, 2, true, 'a', 0);
                break;
            case 2:
                values.Take(peer.Swap(new(), ref choice, out _));
                values.Take(choice);
                break;
            case 3:
                peer.Fill(ref numbers, ref texts, ref nodes, ref bytes);
                Array.ForEach(nodes, node => values.Take(node));
                break;
            case 4:
                values.Own(peer.Pass(this, file, 0, out List<IBinder> others));
                others.ForEach(other => values.Own(other));
                break;
            case 5:
                peer.Reopen(file).Dispose();
                break;
            case 6:
                Untyped(peer.Untyped([], ref list), ref list);
                break;
            default:
                (Node node, choice, _) = AidlRuntime.Wait(peer.SwapAsync(new(), choice));
                values.Take(node);
                values.Take(choice);
                break;
        }
    }
}
