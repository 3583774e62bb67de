package interop;

import android.os.PersistableBundle;
import interop.Choice;
import interop.Custom;
import interop.Everything;
import interop.Extendable;
import interop.Handles;
import interop.IListener;
import interop.Level;
import interop.Point;

/** Uses every construct of Android's C++ backend. aidl_peer.cpp serves and calls it with libbinder. */
interface IInterop {
    const int FAILURE = 42;

    oneway interface INested {
        void done();
    }

    /** Prints its arguments, with the reals times four. */
    @utf8InCpp String describe(boolean flag, byte small, char letter, int number, long wide, float real, double precise, Level level) = 40;

    Everything defaults() = 2;

    /** Fails unless the value is the sample that both sides build, and returns the service's own. */
    Everything sample(in Everything value) = 0;

    /** Returns the input reversed, puts the length that it came with at the end of repeated, and appends 9 to grown. */
    int[] reverse(in int[] input, out int[] repeated, inout int[] grown) = 7;

    /** Names each point after its index, and makes maybe null if it was not, and the reverse. */
    void fill(out Point[] points, out @nullable String[] maybe, out byte[2][2] square, out List<String> names) = 8;

    Point move(in Point by, inout Point moved, out Point before, out Choice sum) = 100;

    @nullable String nullables(@nullable String text, in @nullable Point point, in @nullable byte[] bytes, @nullable IBinder binder) = 11;

    /** Doubles the extension's level. */
    Extendable extend(in Extendable value) = 12;

    /** Adds the number of its values under "count". */
    PersistableBundle count(in PersistableBundle bundle) = 13;

    Custom[] swap(in Custom first, in Custom second) = 14;

    /** Returns the handles, and in results what each listener makes of 21 and the size of each file. */
    Handles use(in Handles handles, out long[] results) = 15;

    ParcelFileDescriptor reopen(in FileDescriptor file) = 16;

    /** Remembers the value, then calls the callback. */
    oneway void post(int value, INested callback) = 17;

    int lastPosted() = 18;

    void fail() = 16777114;
}
