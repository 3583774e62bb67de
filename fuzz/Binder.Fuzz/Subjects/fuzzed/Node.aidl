package fuzzed;

import android.os.PersistableBundle;
import fuzzed.IStore;

/** Every kind of field, in a type that nests. */
parcelable Node {
    @Backing(type="long")
    enum Wide { NONE, FAR = 1L << 40 }

    enum Narrow { LOW = -1, HIGH }

    parcelable Scalars {
        boolean flag;
        byte small;
        char letter;
        int number = 7;
        long big;
        float real;
        double precise;
        Wide wide;
        Narrow narrow;
        String text = "default";
        @nullable String maybe;
    }

    parcelable Arrays {
        boolean[] flags;
        byte[] bytes;
        char[] letters;
        @nullable int[] numbers;
        double[] precises;
        Wide[] wides;
        Narrow[] narrows;
        @nullable String[] texts;
        byte[3] three;
        int[2][2] square;
        @nullable String[1][2] grid;
    }

    union Choice {
        int number;
        float real;
        String text;
        Scalars scalars;
        Arrays arrays;
        IBinder binder;
        IStore store;
        ParcelFileDescriptor file;
        FileDescriptor bare;
        @nullable IBinder[] binders;
        @nullable List<ParcelFileDescriptor> files;
        Map<String, Node> named;
        Map map;
        @nullable List list;
        CharSequence styled;
        PersistableBundle bundle;
        Choice[] choices;
    }

    Choice choice;
    ParcelableHolder extension;
    @nullable Node next;
    List<Node> children;
    @nullable IBinder owner;
}
