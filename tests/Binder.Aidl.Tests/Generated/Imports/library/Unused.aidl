package library;

// Nothing imports this, so its mistake does not matter and it is not generated.
parcelable Unused { Missing field; }
