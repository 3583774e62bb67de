package interop;

parcelable Queue<T, Flavor> {
    int size;
}
