package versions.v1;

@Descriptor(value="versions.IStore")
interface IStore {
    parcelable Item {
        int id;
    }

    union Key {
        int id;
    }

    /** Returns the items followed by a checksum, to show that reading went on at the right place. */
    Item[] repeat(in Item[] items, int after, out int[] checksum);
    void find(in Key key);
}
