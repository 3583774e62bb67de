package library;

@Backing(type="int")
enum Unit { METER = 10, MILE = METER * 2 + 1, LEAGUE }
