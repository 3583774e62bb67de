package interop;

import interop.Choice;
import interop.Color;
import interop.Level;
import interop.Mask;
import interop.Point;
import interop.Queue;

/** Every kind of plain field. Both sides compute the defaults from this file, and compare them. */
parcelable Everything {
    const int SIDE = 1 + 1;
    const String GREETING = "he" + "llo";

    parcelable Inner {
        enum Kind { FIRST, SECOND }
        Kind kind = Kind.SECOND;
    }

    boolean flag = 2 > 1;
    byte small = 0x80u8;
    char letter = 'x';
    int number = 0xFFFFFFFE;
    long wide = 0x80000000 + 4294967296 * (8 << -1) - 29 / 3 % 5;
    float real = 1.5f;
    double precise = -2.25e10;
    String text = GREETING;
    @utf8InCpp String utf8;
    @nullable String noText;
    Level level = Level.TOP;
    Color color = Color.BLACK;
    Mask mask = Mask.WIDER;

    boolean[] flags = {true, false, true};
    byte[] bytes = {1, -2, 3, 0xFFu8, 5};
    char[] letters = {'a'};
    int[] numbers = {~0, 1 ^ 3, !5, -7 / 2, -7 % 2};
    long[] wides = {1L << 62, -1};
    float[] reals = {0.5f};
    double[] precises = {0.25};
    String[] texts = {"", "odd", "even"};
    Level[] levels = {Level.LOW, Level.MIDDLE, Level.HIGH};
    Color[] colors = {Color.RED, Color.GREEN};
    Mask[] masks = {Mask.ALL};
    @nullable int[] noNumbers;
    @nullable String[] someTexts;
    @nullable Point[] somePoints;
    List<String> textList;
    List<Point> pointList;
    @nullable List<Point> noPointList;

    byte[3] fixedBytes = {1, 2, 3};
    int[SIDE][3] matrix = {{1, 2, 3}, {4, 5, 6}};
    String[1][SIDE] textMatrix;
    Point[SIDE] corners;
    @nullable Level[SIDE][1] noMatrix;

    Point point;
    Inner inner;
    Choice choice;
    Choice[] choices;
    Choice.Tag tag = Choice.Tag.text;
    Queue<byte, Point> queue;
    ParcelableHolder holder;
    @nullable(heap=true) Everything next;
}
