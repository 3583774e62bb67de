package bench;

/** What the benchmarks ask of a server besides IEcho. It is the echo service's extension. */
interface IProbe {
    long allocatedBytes();
    int collections();
    /** How many calls of IEcho.post have run. */
    long posts();
    /** Releases the objects, and returns their number. */
    int count(in IBinder[] objects);
    IBinder[] create(int count);
}
