"""Dates as exports spell them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal

from telemetry.dates import Date

DayOrder = Literal["dmy", "mdy"]

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_DAYS = [
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})[-/:](?P<day_of_year>\d{3})",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=t)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
    r"(?P<former>\d\d?)[-/](?P<latter>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<day>\d\d?)[- ](?P<name>[a-z]{3})[a-z]*[- ](?P<year>\d{4})",
    r"(?P<name>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
]
_CLOCK = (
    r"(?:(?:[t_:]|,?\s+)(?P<hour>\d\d?):?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d*)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<utc>z|utc|gmt)?"
    r"\s*(?:(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_min>\d\d)?)?)?"
)
_PATTERNS = [re.compile(day + _CLOCK, re.ASCII) for day in _DAYS]


def is_date(text: str) -> bool:
    return _parts(text) is not None


def day_order(texts: Iterable[str]) -> DayOrder | None:
    """Of dates such as 25/03/2026, if one of them can be read only one way."""
    for text in texts:
        if "former" not in (parts := _parts(text) or {}):
            return None
        if max(former := int(parts["former"]), int(parts["latter"])) > 12:
            return "dmy" if former > 12 else "mdy"
    return None


def parse_date(text: str, order: DayOrder | None = None, utc_offset_h: float = 0.0) -> Date:
    """With its zone taken out. Raises ValueError, whose text follows the date's in a message."""
    if (parts := _parts(text)) is None:
        raise ValueError("is not a date. Write it as 2026-03-20 12:00:00.")
    if "former" in parts:
        if order is None:
            raise ValueError(
                'could have the day or the month first. In the map, set time_format = "dmy" '
                'or "mdy".'
            )
        names = ("day", "month") if order == "dmy" else ("month", "day")
        parts |= dict(zip(names, (parts["former"], parts["latter"]), strict=True))
    offset_min = 0.0 if "utc" in parts else utc_offset_h * 60
    if "sign" in parts:
        offset_min = int(parts["zone_h"]) * 60 + int(parts.get("zone_min", 0))
        offset_min *= -1 if parts["sign"] == "-" else 1
    second = float(parts.get("second", "0").replace(",", "."))
    try:
        at = _minute_of(parts) - timedelta(minutes=offset_min)
    except (OverflowError, ValueError):
        raise ValueError("is not in the calendar.") from None
    if second >= (61 if (at.hour, at.minute) == (23, 59) else 60):
        raise ValueError("is not in the calendar.")
    return at.year, at.month, at.day, at.hour, at.minute, second


def _parts(text: str) -> dict[str, str] | None:
    plain = " ".join(text.lower().split())
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(plain):
            return {name: part for name, part in match.groupdict().items() if part}
    return None


def _minute_of(parts: dict[str, str]) -> datetime:
    year, hour, minute = (int(parts.get(name, 0)) for name in ("year", "hour", "minute"))
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    if "day_of_year" in parts:
        moment = datetime(year, 1, 1, hour, minute) + timedelta(int(parts["day_of_year"]) - 1)
        if moment.year != year:
            raise ValueError
        return moment
    month = _MONTHS.index(parts["name"]) + 1 if "name" in parts else int(parts["month"])
    return datetime(year, month, int(parts["day"]), hour, minute)
