package cases;

import library.Unit;

parcelable Distance {
    const int AFTER_LEAGUE = Unit.LEAGUE + 1;

    Unit unit = Unit.LEAGUE;
    double length;
}
