package interop;

import interop.Color;
import interop.Point;

union Choice {
    int number = 7;
    boolean flag;
    float real;
    Color color;
    String text;
    Point point;
    long[] longs;
    @nullable IBinder binder;
}
