namespace Binder.Benchmarks;

internal static class Method
{
    public const string Text = """
        ## Method

        - **Rounds.** In a round every subject of a suite runs once, in new processes, and every other round runs backwards. A ratio is
          taken within each round. [results.csv](results.csv) holds every round that ran on the host.
        - **Cores.** Every subject gets the same: the server on one core and the client on another, or both on one.
        - **Calls.** They are those of `samples/Echo/IEcho.aidl`; `echo4096` sends 4,096 bytes and gets them back. Each is timed by itself,
          after half as many untimed ones, into an HdrHistogram with three digits.
        - **This library.** `copying` reads into new arrays on both sides, as libbinder does, and `borrowing` uses the zero-copy stub and
          client. `deadline`, `async` and `spinning` copy. Spinning sets `SpinTime` to 200 µs on both sides. The collector has its default
          settings, and the heap's pages are touched beforehand. JIT builds and gRPC are warmed up first, with the runtime's tiering delay off.
        - **libbinder** is what `BINDER_PEERS` holds: `echo_peer` and `parcel_bench`, whose sources are in `bench/peers`.
        - **gRPC** is grpc-dotnet on Kestrel with the JIT, awaited, with no middleware and no logging.
        - **The floors** are C# with no library: one send and one receive on each side of a socket, or three ioctls on the driver. The
          socket's blocks in its receive; on one core this library waits with `poll` instead, which saves two context switches.
        - **Limits.** "Flat" is judged as at most 1.5, and "linear" as at most 10 times the cost for 10 times the size.
        - **BenchmarkDotNet's** tables from the same run are in [benchmarkdotnet.md](benchmarkdotnet.md).
        """;
}
