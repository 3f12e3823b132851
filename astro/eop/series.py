"""Daily Earth orientation, and the calendar that goes with it."""

import warnings
from dataclasses import dataclass
from datetime import date, timedelta

import erfa
import numpy as np
from numpy.typing import ArrayLike

from astro.earth import MJD_ZERO
from astro.epochs import Floats, parse_utc
from astro.errors import InputError

_MJD_ORIGIN = date(1858, 11, 17)


def mjd_of(day: date | str, role: str = "date") -> int:
    """The modified Julian day that holds a date or a time."""
    try:
        return (parse_utc(day).date() - _MJD_ORIGIN).days
    except (ValueError, OverflowError):
        raise InputError(f"{role}: {day!r} is not a date. Write it as 2016-02-13.") from None


def date_of(mjd: float) -> date:
    return _MJD_ORIGIN + timedelta(days=int(mjd // 1))


def tai_utc_s(mjd: ArrayLike) -> Floats:
    """From ERFA's table of leap seconds, which also has the drifting UTC of 1961-1971."""
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        offsets: Floats = erfa.dat(*erfa.jd2cal(MJD_ZERO, mjd))
    return offsets


@dataclass(frozen=True)
class Orientation:
    """Values at 0h UTC of some days, or their standard errors. UT1-TAI has no leap seconds."""

    x_mas: Floats
    y_mas: Floats
    ut1_tai_s: Floats
    lod_ms: Floats

    def columns(self) -> Floats:
        return np.array([self.x_mas, self.y_mas, self.ut1_tai_s, self.lod_ms])


def nominal_orientation(utc_mjd: Floats) -> Orientation:
    """UT1 as UTC, and no polar motion."""
    zeros = np.zeros_like(utc_mjd)
    return Orientation(zeros, zeros, -tai_utc_s(utc_mjd), zeros)


@dataclass(frozen=True, eq=False)
class Series:
    """Measurements on consecutive days. `lod_ms` is NaN where the source has none."""

    source: str
    first_mjd: int
    x_mas: Floats
    y_mas: Floats
    ut1_tai_s: Floats
    lod_ms: Floats
    unlisted_leaps_s: Floats
    """The sum so far of the leap seconds that show in the data but that ERFA does not know."""

    @staticmethod
    def of(
        source: str, mjd: Floats, x_mas: Floats, y_mas: Floats, ut1_utc_s: Floats, lod_ms: Floats
    ) -> "Series":
        ut1_tai_s = ut1_utc_s - tai_utc_s(mjd)
        leaps = np.cumsum(np.round(np.diff(ut1_tai_s, prepend=ut1_tai_s[0])))
        return Series(source, int(mjd[0]), x_mas, y_mas, ut1_tai_s - leaps, lod_ms, leaps)

    def __len__(self) -> int:
        return len(self.x_mas)

    @property
    def last_mjd(self) -> int:
        return self.first_mjd + len(self) - 1

    def check_covers(self, mjd: int, role: str) -> None:
        if not self.first_mjd <= mjd <= self.last_mjd:
            remedy = "Choose a date within them"
            if mjd > self.last_mjd:
                remedy += ", update astropy-iers-data, or name a newer file"
            raise InputError(
                f"{role} {date_of(mjd)} is outside the data: {self.source} has measurements from "
                f"{date_of(self.first_mjd)} to {date_of(self.last_mjd)}. {remedy}."
            )

    def until(self, origin_mjd: int) -> "Series":
        """All that a forecast from this day may see."""
        self.check_covers(origin_mjd, "The origin")
        end = origin_mjd - self.first_mjd + 1
        columns = (self.x_mas, self.y_mas, self.ut1_tai_s, self.lod_ms, self.unlisted_leaps_s)
        return Series(self.source, self.first_mjd, *(column[:end] for column in columns))

    def check_length(self, days: int, model: str, remedy: str) -> None:
        if len(self) < days:
            raise InputError(
                f"The window is too short to fit: {model} needs {days} days up to the origin, "
                f"{date_of(self.last_mjd)}, and {self.source} has {len(self)}. {remedy}"
            )

    def at(self, mjd: Floats) -> Orientation:
        """Linear between days, and held beyond the ends."""
        first = int(np.clip(mjd.min() - self.first_mjd, 0, len(self) - 1))
        rows = slice(first, max(first + 1, int(mjd.max()) - self.first_mjd + 2))
        days = self.first_mjd + first + np.arange(len(self.x_mas[rows]))
        columns = (self.x_mas, self.y_mas, self.ut1_tai_s, self.lod_ms)
        return Orientation(*(np.interp(mjd, days, column[rows]) for column in columns))
