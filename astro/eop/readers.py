"""Reads the IERS series: C04 (14 and 20) and finals."""

import math
from functools import cache
from pathlib import Path

import numpy as np

from astro.eop.series import Series, date_of, mjd_of, tai_utc_s
from astro.epochs import Floats
from astro.errors import InputError
from astro.text import read_text

Row = tuple[float, float, float, float, float]
"""MJD, x and y in mas, UT1-UTC in s, and LOD in ms."""

_FIRST_MJD, _LAST_MJD = 36934, 124593  # 1960, when UTC began, and 2200.
_GREATEST_DAILY_CHANGE = {"x": 100.0, "y": 100.0, "UT1": 0.05}
# For each C04 layout, by its number of columns: where the MJD and the LOD are.
_C04_LAYOUTS = {21: (4, 12), 16: (3, 7)}
_C04_COLUMNS = ((16, 26), (26, 38), (38, 50), (50, 62), (110, 122))
_FINALS_WIDTH = 78
_SHIPPED = "astropy-iers-data"


def read_series(path: Path) -> Series:
    """The measurements in a C04 or finals file. The predictions in finals are left out."""
    lines = read_text(path, limit_bytes=64 * 2**20).split("\n")
    start = next((k for k, line in enumerate(lines) if _is_finals(line) or _is_c04(line)), None)
    if start is None:
        raise InputError(
            f"{path}: has no rows of Earth orientation. Give an IERS C04 file (eopc04.1962-now) "
            "or a finals file (finals2000A.all)."
        )
    rows, numbers = [], []
    columns = 0 if _is_finals(lines[start]) else _c04_width(lines[start:])
    for number, line in enumerate(lines[start:], start + 1):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                row = _c04_row(line, columns) if columns else _finals_row(line)
            except ValueError as error:
                raise InputError(
                    f"{path}, line {number}: {error} The file is cut or damaged; fetch it again."
                ) from None
            if row is not None:
                rows.append(row)
                numbers.append(number)
    if len(rows) < 2:
        raise InputError(f"{path}: has fewer than two days of measurements. Give a longer series.")
    return _checked(path, np.array(rows), numbers)


def _is_finals(line: str) -> bool:
    return line[12:13] == "." and line[7:12].isdigit() and line[16:17] in ("I", "P")


def _is_c04(line: str) -> bool:
    words = line.split(maxsplit=8)
    return len(words) > 8 and len(words[0]) == 4 and all(word.isdigit() for word in words[:3])


def _c04_width(lines: list[str]) -> int:
    """The newer layout has the hour where the older has the MJD."""
    return 21 if len(lines[0].split()[3]) <= 2 else 16


def _number(text: str, name: str, limit: float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= limit:
        raise ValueError(f"{text.strip()[:20]!r} is not a possible value of {name}.")
    return value


def _row(mjd: str, x: str, y: str, ut1_utc: str, lod_ms: float) -> Row:
    day = _number(mjd, "the MJD", _LAST_MJD)
    if day < _FIRST_MJD or not day.is_integer():
        raise ValueError(f"the MJD {mjd.strip()} is not at 0h UTC of a day since 1960.")
    pole = 1e3 * _number(x, "x", 2.0), 1e3 * _number(y, "y", 2.0)
    return day, *pole, _number(ut1_utc, "UT1-UTC", 100.0), lod_ms


def _c04_row(line: str, columns: int) -> Row:
    words = line.split()
    if len(words) != columns:
        raise ValueError(f"has {len(words)} columns where C04 has {columns}.")
    first, lod = _C04_LAYOUTS[columns]
    mjd, x, y, ut1_utc = words[first : first + 4]
    row = _row(mjd, x, y, ut1_utc, 1e3 * _number(words[lod], "LOD", 0.02))
    day = date_of(row[0])
    if [_number(word, "a date", 9999) for word in words[:3]] != [day.year, day.month, day.day]:
        raise ValueError(f"its date is not that of its MJD, {day}.")
    return row


def _finals_row(line: str) -> Row | None:
    if len(line[7:15].strip()) == 8 and not line[15:].strip():
        return None  # The file ends in days that have a date alone.
    if not _is_finals(line) or len(line.rstrip()) < _FINALS_WIDTH or line[57] not in "IP":
        raise ValueError("is not a whole row of a finals file.")
    if "P" in (line[16], line[57]):
        return None
    lod = line[79:86]
    if lod.strip() and len(lod) < 7:
        raise ValueError("ends inside its LOD.")
    lod_ms = _number(lod, "LOD", 20.0) if lod.strip() else math.nan
    return _row(line[7:15], line[18:27], line[37:46], line[58:68], lod_ms)


def _checked(path: Path, table: Floats, numbers: list[int]) -> Series:
    mjd = table[:, 0]
    for index in np.flatnonzero(np.diff(mjd) != 1)[:1]:
        raise InputError(
            f"{path}, line {numbers[index + 1]}: {date_of(mjd[index + 1])} follows "
            f"{date_of(mjd[index])}. The series needs one row for every day, in order."
        )
    series = Series.of(str(path), *table.T)
    columns = (series.x_mas, series.y_mas, series.ut1_tai_s)
    for (name, limit), column in zip(_GREATEST_DAILY_CHANGE.items(), columns, strict=True):
        for index in np.flatnonzero(np.abs(np.diff(column)) > limit)[:1]:
            raise InputError(
                f"{path}, line {numbers[index + 1]}: {name} jumps by more than the Earth can move "
                "in a day. Mend that row, or fetch the file again."
            )
    for index in np.flatnonzero(np.diff(series.unlisted_leaps_s)):
        if (day := date_of(mjd[index + 1])).day != 1:
            raise InputError(
                f"{path}, line {numbers[index + 1]}: UT1-UTC jumps on {day}, when no leap second "
                "can fall. Mend that row, or fetch the file again."
            )
    return series


@cache
def shipped_series() -> Series:
    """C04 from astropy-iers-data, and after its end the rapid measurements in finals."""
    import astropy_iers_data as package

    final = _quick_c04(Path(package.IERS_B_FILE))
    content = Path(package.IERS_A_FILE).read_bytes()
    start = content.rfind(b" %8.2f " % (final[-1, 0] + 1))
    lines = content[start - 6 :].decode().splitlines() if start >= 0 else []
    rapid = [row for row in map(_finals_row, lines) if row is not None]
    table = np.vstack([final, np.reshape(rapid, (-1, 5))])
    return Series.of(_SHIPPED, *np.ascontiguousarray(table.T))


def _quick_c04(path: Path) -> Floats:
    """By column position, as a run should not wait for 24,000 rows to be checked."""
    content = path.read_bytes()
    start = content.find(b"\n1962") + 1
    width = content.find(b"\n", start) + 1 - start
    try:
        text = np.frombuffer(content, np.uint8, offset=start).reshape(-1, width)
        fields = [text[:, a:b].copy().view(f"S{b - a}").astype(float) for a, b in _C04_COLUMNS]
        table: Floats = np.hstack(fields) * (1.0, 1e3, 1e3, 1.0, 1e3)
        if np.array_equal(table[:, 0], mjd_of("1962-01-01") + np.arange(len(table))):
            return table
    except ValueError:
        pass
    series = read_series(path)  # The package has changed its layout.
    mjd = series.first_mjd + np.arange(len(series))
    ut1_utc_s = series.ut1_tai_s + series.unlisted_leaps_s + tai_utc_s(mjd)
    return np.column_stack([mjd, series.x_mas, series.y_mas, ut1_utc_s, series.lod_ms])
