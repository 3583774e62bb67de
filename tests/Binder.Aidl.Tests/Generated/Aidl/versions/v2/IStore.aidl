package versions.v2;

@Descriptor(value="versions.IStore")
interface IStore {
    parcelable Item {
        int id;
        String name = "unnamed";
        @nullable IBinder owner;
    }

    union Key {
        int id;
        String name;
    }

    Item[] repeat(in Item[] items, int after, out int[] checksum);
    void find(in Key key);
    void added();
}
