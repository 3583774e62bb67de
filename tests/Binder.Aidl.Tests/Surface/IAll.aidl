package surface.of_code;

import android.os.PersistableBundle;

// One of everything that shapes the generated code's public surface.
@Descriptor("custom.Name")
interface IAll {
    const int NUMBER = 1;
    const long BIG = 1L << 40;
    const byte SMALL = -1;
    const char LETTER = 'a';
    const boolean YES = true;
    const float HALF = 0.5f;
    const double QUARTER = 0.25;
    const String TEXT = "text";

    oneway interface INested { void done(); }

    boolean primitives(boolean a, byte b, char c, int d, long e, float f, double g, Plain h);
    String text(String a, @utf8InCpp String b, CharSequence c, @nullable String d);
    byte[] bytes(in byte[] data);
    Wide[] arrays(in int[] a, in long[] b, in float[] c, in double[] d, in Wide[] e, in boolean[] f, in String[] g, in int[2][3] h);
    @nullable int[] nullables(in @nullable byte[] a, in @nullable String[] b, in @nullable Data c, @nullable INested d);
    Map collections(in List a, in List<Data> b, in Map<String, Data> c);
    IBinder objects(INested a, in ParcelFileDescriptor b, in FileDescriptor c, in PersistableBundle d);
    int directions(out Data a, inout Data b, out int[] c, inout int[] d, out List<String> e, out int[2] f);
    void oneOutput(out Choice choice);
    oneway void post(String event);
    @EnforcePermission("READ") void guarded();
    /** @deprecated Use post. */
    void old_name(int cancellation, int result);
}

parcelable Data {
    const int LIMIT = 3;
    parcelable Inner { int value; }
    enum Kind { FIRST }

    int count = LIMIT;
    String name;
    @nullable Data next;
    Inner inner;
    Kind[] kinds;
    IBinder binder;
    ParcelFileDescriptor file;
    ParcelableHolder extension;
    Generic<Choice> generic;
}

parcelable Generic<T> { int id; }

@VintfStability @FixedSize
parcelable Stable { long value; }

union Choice {
    int number = 1;
    @nullable String text;
    Data.Inner inner;
}

enum Plain { ZERO, NEGATIVE = -1 }

@Backing(type="long")
enum Wide { ONE = 1, TWO }
