"""Imports CSV files by a column map."""

import re
from pathlib import Path

import numpy as np

from astro.constants import DAY_S
from astro.epochs import Floats, JulianDates
from astro.errors import InputError
from telemetry.dates import dates_from_unix, earliest_utc, julian_tt, seconds_since
from telemetry.imports.column_map import ColumnMap, FileKeys, Heading
from telemetry.imports.numbers import (
    GAPS,
    Decimal,
    cell_error,
    decimal_mark,
    heading_unit,
    read_column,
)
from telemetry.imports.quantities import Quantity, extra_quantity, known_quantity
from telemetry.imports.series import Imported, Series, normalise_quaternions
from telemetry.imports.sheet import Sheet, folded, read_sheet
from telemetry.imports.timestamps import day_order, is_date, parse_date

# For each way of counting from a date: seconds in its unit, and its value at the start of 1970.
_COUNTS = {
    "unix": (1.0, 0.0),
    "unix-ms": (1e-3, 0.0),
    "jd": (DAY_S, 2440587.5),
    "mjd": (DAY_S, 40587.0),
    "excel": (DAY_S, 25569.0),
}
_LONGEST_ELAPSED_S = 1e8
_UNIX_YEAR_1900_S, _UNIX_YEAR_2200_S = -2.2e9, 7.3e9
_NUMBERED_QUATERNION = re.compile(r"(^|[\W_])q(uat(ernion)?)?[\W_]*[0-4]\W*$", re.IGNORECASE)


def import_tables(
    files: list[tuple[Path, str, FileKeys]], column_map: ColumnMap, name: str
) -> Imported:
    """Each file comes with its text, and the keys that hold for it."""
    read = [_read_file(path, text, keys) for path, text, keys in files]
    moments = [times for _, times in read if isinstance(times, tuple)]
    epoch = column_map.epoch
    if moments and epoch is None:
        if undated := [series.file for series, times in read if not isinstance(times, tuple)]:
            raise InputError(
                f"{undated[0]}: counts seconds, but another file has dates. In the map, give the "
                "epoch that the seconds count from."
            )
        epoch = earliest_utc(moments)
    topics: dict[str, list[Series]] = {}
    for series, times in read:
        if isinstance(times, tuple):
            assert epoch is not None
            times = seconds_since(epoch, times)
        series.times = times
        _check_groups(series, column_map.quaternion_turns == "frame-to-body")
        homes = [(known_quantity(c.name) or Quantity("", "")).topic for c in series.columns]
        for topic in sorted(set(homes), reverse=True):
            part = series.part([index for index, home in enumerate(homes) if home == topic])
            topics.setdefault(topic, []).append(part)
    about = {
        "files": [path.name for path, _, _ in files],
        "frames": dict.fromkeys(topics, column_map.frame),
    }
    return Imported(column_map.name or name, epoch, about, topics)


def _read_file(path: Path, text: str, keys: FileKeys) -> tuple[Series, Floats | JulianDates]:
    wanted = keys.quantities()
    time_headings: list[Heading] = [*keys.time] if isinstance(keys.time, list) else [keys.time or 1]
    names = {folded(each) for each in [*wanted.values(), *time_headings] if isinstance(each, str)}

    def score(cells: list[str]) -> int:
        if wanted:
            return len(names & set(map(folded, cells)))
        return sum(known_quantity(folded(cell)) is not None for cell in cells)

    sheet = read_sheet(path, text, score)
    if keys.time is None:
        time_headings = _usual_time_headings(sheet)
    time_places = [sheet.place(heading) for heading in time_headings or [1]]
    wanted = wanted or _own_headings(sheet, time_places)
    places = [sheet.place(heading) for heading in wanted.values()]
    _check_places(sheet, [*time_places, *places])
    _drop_empty_rows(sheet, time_places[0], places)
    texts = [" ".join(cells[place] for place in time_places) for cells in sheet.rows]
    dated = len(time_places) > 1 or is_date(texts[0]) or keys.time_format in ("dmy", "mdy")
    decimal = keys.decimal or decimal_mark(sheet, places + time_places * (not dated))
    if dated:
        times: Floats | JulianDates = _read_dates(sheet, texts, keys)
    else:
        times = _read_counts(sheet, time_places[0], keys, decimal)
    read = [read_column(sheet, p, q, decimal) for q, p in zip(wanted, places, strict=True)]
    columns, values = [each for each, _ in read], np.column_stack([each for _, each in read])
    return Series(str(path), np.array(sheet.lines), np.zeros(0), columns, values), times


def _usual_time_headings(sheet: Sheet) -> list[Heading]:
    names = list(map(folded, sheet.header))
    if "date" in names and "time" in names and not is_date(sheet.rows[0][names.index("time")]):
        return ["date", "time"]
    timed = (number for number, name in enumerate(names, 1) if re.match("time|date|utc", name))
    return [next(timed, 1)]


def _own_headings(sheet: Sheet, time_places: list[int]) -> dict[Quantity, Heading]:
    """With no map, the headings must be a log's own names."""
    names = {
        number: folded(heading)
        for number, heading in enumerate(sheet.header, 1)
        if heading and number - 1 not in time_places
    }
    numbered = any(map(_NUMBERED_QUATERNION.search, names.values()))
    if numbered or not any(map(known_quantity, names.values())):
        warning = " A quaternion's order is never guessed: q_w is the scalar." if numbered else ""
        raise InputError(
            f"{sheet.path}: line {sheet.header_line}: the columns {sheet.listed()} need a map."
            f"{warning} Pass --map with a TOML file such as:\n\n"
            f'time = "{sheet.header[time_places[0]]}"\n[columns]\n'
            + "".join(f'q_{part} = "..."\n' for part in "wxyz")
            + 'rate_x_deg_s = "..."\nwheel_1_speed_rpm = "..."'
        )
    wanted: dict[Quantity, Heading] = {}
    for number, name in names.items():
        plain = re.sub(r"\W+", "_", name).strip("_") or f"column_{number}"
        quantity = known_quantity(plain) or extra_quantity(plain)
        if quantity.name in ["time_s", *(each.name for each in wanted)]:
            raise InputError(
                f"{sheet.path}: line {sheet.header_line}: two columns give {quantity.name}. "
                "Pass --map to choose one."
            )
        if quantity.dimension is not None or _holds_numbers(sheet, number - 1):
            wanted[quantity] = number
    return wanted


def _holds_numbers(sheet: Sheet, place: int) -> bool:
    return any(re.match(r"[-+\u2212]?[.,]?\d|NaN", cells[place]) for cells in sheet.rows)


def _check_places(sheet: Sheet, places: list[int]) -> None:
    if repeated := [place for place in places if places.count(place) > 1]:
        raise InputError(
            f"{sheet.path}: line {sheet.header_line}: the map uses the column "
            f"{sheet.header[repeated[0]]!r} twice. Give each quantity, and the time, its own."
        )


def _drop_empty_rows(sheet: Sheet, time_place: int, places: list[int]) -> None:
    kept = []
    for row, cells in enumerate(sheet.rows):
        if cells[time_place].lower() not in GAPS:
            kept.append(row)
        elif any(cells[place].lower() not in GAPS for place in places):
            raise cell_error(sheet, row, time_place, "is no time, but the row has values.")
    if not kept:
        raise InputError(f"{sheet.path}: no row has a time under {sheet.header[time_place]!r}.")
    sheet.rows, sheet.lines = [sheet.rows[k] for k in kept], [sheet.lines[k] for k in kept]


def _read_dates(sheet: Sheet, texts: list[str], keys: FileKeys) -> JulianDates:
    order = keys.time_format if keys.time_format in ("dmy", "mdy") else day_order(texts)
    dates = []
    for line, text in zip(sheet.lines, texts, strict=True):
        try:
            dates.append(parse_date(text, order, keys.utc_offset_h))
        except ValueError as error:
            raise InputError(f"{sheet.path}: line {line}: {text[:60]!r} {error}") from None
    return julian_tt(dates, "UTC")


def _read_counts(
    sheet: Sheet, place: int, keys: FileKeys, decimal: Decimal
) -> Floats | JulianDates:
    heading, chosen = folded(sheet.header[place]), keys.time_format
    if re.search(r"\d[-:/]\d", sheet.rows[0][place]):
        cause = "is not a date. Write it as 2026-03-20 12:00:00, or in the map give both columns: "
        raise cell_error(sheet, 0, place, cause + 'time = ["Date", "Time"].')
    if chosen in _COUNTS:
        unit_s, origin = _COUNTS[chosen]
        _, counts = read_column(sheet, place, Quantity("time", ""), decimal)
        unix_s = np.round((counts - origin) * unit_s, 3 if unit_s == DAY_S else 6)
        if (wrong := (unix_s < _UNIX_YEAR_1900_S) | (unix_s > _UNIX_YEAR_2200_S)).any():
            cause = f"is not a date from 1900 to 2200 in the time_format {chosen!r}."
            raise cell_error(sheet, int(np.argmax(wrong)), place, cause)
        return julian_tt(dates_from_unix(unix_s), "UTC")
    in_ms = chosen == "milliseconds" or (not chosen and re.search(r"[\W_]ms$|millis", heading))
    unit_s = 1e-3 if in_ms else 1.0 if chosen else heading_unit(sheet, place, "s") or 1.0
    _, elapsed_s = read_column(sheet, place, Quantity("time_s", "s", unit_s), decimal)
    says_seconds = heading_unit(sheet, place, "s") or in_ms or re.search(r"_s$|sec", heading)
    counts_days = re.search(r"\bm?jd\b|julian", heading) or _could_be_days(elapsed_s)
    if not chosen and (elapsed_s[0] > _LONGEST_ELAPSED_S or (counts_days and not says_seconds)):
        formats = ", ".join(f'"{name}"' for name in _COUNTS)
        cause = f'could be a date. In the map, set time_format to {formats} or "seconds".'
        raise cell_error(sheet, 0, place, cause)
    return elapsed_s


def _could_be_days(counts: Floats) -> bool:
    """Small steps from a spreadsheet's serial date, a Julian date or a modified one."""
    is_recent = 2e4 < counts[0] < 8e4 or 2.4e6 < counts[0] < 2.5e6
    return bool(is_recent and np.ptp(counts) < 0.05 * len(counts))


def _check_groups(series: Series, conjugate: bool) -> None:
    """A quaternion must be whole, and is normalised."""
    names = [column.name for column in series.columns]
    stems = {name[:-2] for name in names if re.fullmatch(r"(star_tracker_\d+_)?q_[wxyz]", name)}
    for stem in sorted(stems):
        parts = [f"{stem}_{part}" for part in "wxyz"]
        if missing := [part for part in parts if part not in names]:
            raise InputError(
                f"{series.file}: the quaternion lacks {', '.join(missing)}. Map all four parts."
            )
        places = [names.index(part) for part in parts]
        series.values[:, places] = normalise_quaternions(series, series.values[:, places])
        series.values[:, places[1:]] *= -1 if conjugate else 1
