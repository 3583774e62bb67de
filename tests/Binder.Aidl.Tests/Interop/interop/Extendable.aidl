package interop;

@VintfStability
parcelable Extendable {
    ParcelableHolder extension;
    int after;
}
