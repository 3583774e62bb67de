package interop;

@FixedSize
parcelable Point {
    int x;
    int y = -1;
}
