"""Calendar dates and time scales. A run counts SI seconds from its epoch."""

import re
import warnings
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any

import erfa
import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, PlainSerializer

from astro.constants import DAY_S

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)

Floats = NDArray[np.float64]
JulianDates = tuple[Floats, Floats]
"""Two parts whose sum is the Julian date, as ERFA takes them."""

_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?!\d)(.*)")


def parse_utc(value: Any) -> datetime:
    """A date, a date-time, or ISO 8601 text by month or by day of year. No zone means UTC."""
    if isinstance(value, str):
        text = re.sub(r"\s*(UTC|Z)$", "", value.strip().upper())
        try:
            if match := _DAY_OF_YEAR.fullmatch(text):
                day = date(int(match[1]), 1, 1) + timedelta(days=int(match[2]) - 1)
                text = day.isoformat() + match[3] if day.year == int(match[1]) else text
            value = datetime.fromisoformat(text)
        except ValueError:
            pass
    if isinstance(value, datetime):
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=UTC)
    raise ValueError(f"{value!r} is not a date. Write it as 2026-03-20T12:00:00Z.")


Epoch = Annotated[
    datetime, BeforeValidator(parse_utc), PlainSerializer(datetime.isoformat, when_used="json")
]


def terrestrial_time(epoch: datetime, elapsed_s: Floats) -> JulianDates:
    seconds = epoch.second + epoch.microsecond * 1e-6
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        utc = erfa.dtf2d("UTC", *epoch.timetuple()[:5], seconds)
        day, fraction = erfa.taitt(*erfa.utctai(*utc))
    return np.full_like(elapsed_s, day), fraction + elapsed_s / DAY_S


def coordinated_time(tt: JulianDates) -> JulianDates:
    # ERFA warns of any year beyond its leap-second table, and then assumes no more leap seconds.
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        day, fraction = erfa.taiutc(*erfa.tttai(*tt))
    return day, fraction


def seconds_between(start: datetime, end: datetime) -> float:
    """SI seconds, leap seconds included."""
    (day0, part0), (day1, part1) = (terrestrial_time(epoch, np.zeros(1)) for epoch in (start, end))
    return float(((day1 - day0) + (part1 - part0))[0] * DAY_S)


def decimal_year(epoch: datetime, elapsed_s: float = 0.0) -> float:
    moment = epoch + timedelta(seconds=elapsed_s)
    start, end = (datetime(year, 1, 1, tzinfo=UTC) for year in (moment.year, moment.year + 1))
    return moment.year + (moment - start) / (end - start)
