package fuzzed;

import fuzzed.Node;

/** Every direction and kind of argument and result. */
interface IStore {
    long add(int a, long b, boolean flag, char letter, double real);
    Node swap(in Node node, inout Node.Choice choice, out Node.Scalars scalars);
    void fill(out int[] numbers, out @nullable String[] texts, out Node[] nodes, inout byte[] bytes);
    IBinder pass(IBinder binder, in ParcelFileDescriptor file, int after, out List<IBinder> others);
    ParcelFileDescriptor reopen(in FileDescriptor file);
    Map untyped(in Map map, inout List list);
    oneway void post(in Node.Choice[] choices);

    /** Calls the peer's method of that number, whose reply is then fuzzed as well. */
    void relay(IStore peer, int method);
}
