package bench;

parcelable Reading {
    String sensor;
    long time;
    float[] values;
}
