"""Between calendar dates and a log's time, which counts SI seconds through leap seconds."""

import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np

from astro.constants import DAY_S
from astro.epochs import Floats, JulianDates, coordinated_time, terrestrial_time

Date = tuple[int, int, int, int, int, float]
"""Year, month, day, hour, minute and second, which may be a leap second."""

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BEHIND_TT_S = {"TT": 0.0, "TAI": 32.184, "GPS": 51.184}
TIME_SYSTEMS = ("UTC", "TDB", *_BEHIND_TT_S)


def utc_texts(epoch: datetime, elapsed_s: Floats) -> list[str]:
    """ISO 8601 to the microsecond, with no zone."""
    return [
        f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{micro:06}"
        for year, month, day, (hour, minute, second, micro) in _utc(
            terrestrial_time(epoch, elapsed_s)
        )
    ]


def dates_from_unix(unix_s: Floats) -> list[Date]:
    moments = (UNIX_EPOCH + timedelta(seconds=count) for count in unix_s.tolist())
    return [(*at.timetuple()[:5], at.second + at.microsecond / 1e6) for at in moments]


def julian_tt(dates: Sequence[Date], system: str) -> JulianDates:
    table = np.array(dates, float).reshape(-1, 6)
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        day, fraction = erfa.dtf2d(system, *table[:, :5].astype(int).T, table[:, 5])
        if system == "UTC":
            day, fraction = erfa.taitt(*erfa.utctai(day, fraction))
        elif system == "TDB":
            fraction = fraction - erfa.dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0) / DAY_S
        else:
            fraction = fraction + _BEHIND_TT_S[system] / DAY_S
    return day, fraction


def earliest_utc(moments: Sequence[JulianDates]) -> datetime:
    day, fraction = (np.concatenate(part) for part in zip(*moments, strict=True))
    first = [np.argmin(day - day[0] + fraction)]
    ((year, month, date, (hour, minute, second, micro)),) = _utc((day[first], fraction[first]))
    return datetime(year, month, date, hour, minute, min(second, 59), micro, tzinfo=UTC)


def seconds_since(epoch: datetime, moments: JulianDates) -> Floats:
    """Rounded to the nanosecond, so that dates a whole second apart come out so."""
    day, fraction = terrestrial_time(epoch, np.zeros(1))
    return np.round((moments[0] - day) * DAY_S + (moments[1] - fraction) * DAY_S, 9) + 0.0


def _utc(tt: JulianDates) -> list[tuple[int, int, int, tuple[int, int, int, int]]]:
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        parts = erfa.d2dtf("UTC", 6, *coordinated_time(tt))
    return list(zip(*(part.tolist() for part in parts), strict=True))
