package interop;

@Backing(type="int")
enum Color { RED = 1 << 31, GREEN, BLUE = GREEN | 0x10, BLACK }
