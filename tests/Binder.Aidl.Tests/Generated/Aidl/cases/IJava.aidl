package cases;

/** The types that only Android's Java backend has. */
interface IJava {
    Map<String, Distance> typed(in Map<String, int[]> input, out Map<String, String> output);
    Map untyped(in Map map, inout List list);
    CharSequence shout(CharSequence text, @nullable CharSequence suffix);
}
