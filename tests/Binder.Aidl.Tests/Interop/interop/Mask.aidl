package interop;

@Backing(type="long")
enum Mask { NONE, WIDE = 1L << 40, WIDER, ALL = 0xFFFFFFFFFFFFFFFF }
