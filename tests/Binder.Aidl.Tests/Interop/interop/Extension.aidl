package interop;

@VintfStability
parcelable Extension {
    int level;
    String note;
}
