package cases;

interface IBuffers {
    long add(int a, long b);
    byte[] echo(in byte[] data);
    String greet(String name);
    int[2] ends(in int[] values, out Distance span);
    oneway void post(in byte[] data);
    void keep(in ParcelFileDescriptor file, int after);
}
