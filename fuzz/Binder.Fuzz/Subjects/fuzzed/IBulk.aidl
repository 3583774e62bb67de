package fuzzed;

/** What the zero-copy and asynchronous flavours treat in their own way. */
interface IBulk {
    byte[] echo(in byte[] data);
    String greet(String name, @nullable IBinder binder);
    long[2] ends(in long[] values, in int[2] pair);
    void relay(IBinder peer, int method);
}
