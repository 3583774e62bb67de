package interop;

enum Level { LOW = -1, MIDDLE, HIGH = 0xFFu8 + 100, TOP }
