"""What an importer has read, and how it becomes a log."""

import warnings
from dataclasses import dataclass, field
from datetime import datetime
from functools import reduce
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from astro.epochs import Floats
from astro.errors import InputError
from telemetry.columns import Column, row_dtype
from telemetry.events import Event
from telemetry.writer import LogWriter

UNIT_LENGTH_TOLERANCE = 0.02
"""Rounding a quaternion to two digits changes its length by less."""
MOST_BAD_QUATERNIONS = 0.1


@dataclass
class Series:
    """Columns that share their times, with NaN for a gap, and the line that each row came from."""

    file: str
    lines: NDArray[np.int64]
    times: Floats
    columns: list[Column]
    values: Floats

    def part(self, indices: list[int]) -> "Series":
        columns = [self.columns[index] for index in indices]
        return Series(self.file, self.lines, self.times, columns, self.values[:, indices])


@dataclass
class Imported:
    name: str
    epoch: datetime | None
    about: dict[str, Any]
    topics: dict[str, list[Series]]
    events: list[Event] = field(default_factory=list)


def normalise_quaternions(series: Series, quaternions: Floats) -> Floats:
    """All zero or partly missing is a gap. So is a rare one of the wrong length, with a warning."""
    length = np.linalg.norm(quaternions, axis=1)
    given = length > 0
    wrong = given & (abs(length - 1) > UNIT_LENGTH_TOLERANCE)
    if wrong.any():
        first = np.argmax(wrong)
        what = f"{series.file}: line {series.lines[first]}: the quaternion's length is "
        what += f"{length[first]:.4g}, not 1."
        if wrong.sum() > MOST_BAD_QUATERNIONS * given.sum():
            raise InputError(f"{what} Check that these four columns are the quaternion.")
        warnings.warn(f"{what} {wrong.sum()} such rows have no attitude.", stacklevel=2)
    divisor = np.where(abs(length - 1) < 1e-12, 1.0, length)
    scaled: Floats = quaternions / np.where(given & ~wrong, divisor, np.nan)[:, None]
    return scaled


def write_imported(imported: Imported, file: IO[bytes], writer_name: str) -> dict[str, Any]:
    tables = {topic: _merge(parts) for topic, parts in imported.topics.items()}
    header = {
        "writer": writer_name,
        "name": imported.name,
        "epoch": imported.epoch.isoformat() if imported.epoch else None,
        "imported": imported.about,
    }
    writer = LogWriter(file, {topic: columns for topic, (columns, _) in tables.items()}, header)
    writer.write_events(imported.events)
    for topic, (_, rows) in tables.items():
        writer.write_rows(topic, rows)
    times = np.concatenate([rows["time_s"] for _, rows in tables.values()])
    summary = {"status": "imported", "duration_s": float(np.ptp(times))}
    writer.write_end(summary)
    return summary


def _merge(parts: list[Series]) -> tuple[list[Column], NDArray[np.void]]:
    """One row for each time that any series has, in order."""
    named = {column.name: column for part in parts for column in part.columns}
    columns = [Column("time_s", "s"), *named.values()]
    times = reduce(np.union1d, (part.times for part in parts), np.zeros(0))
    table = np.full((len(times), len(columns)), np.nan, "<f8")
    table[:, 0] = times
    for part in parts:
        places, clashes = np.searchsorted(times, part.times), np.zeros(len(part.times), bool)
        for column, values in zip(part.columns, part.values.T, strict=True):
            target, known = table[:, columns.index(column)], np.flatnonzero(~np.isnan(values))
            _, firsts = np.unique(places[known], return_index=True)
            fresh = known[firsts][np.isnan(target[places[known[firsts]]])]
            target[places[fresh]] = values[fresh]
            clashes[known] |= target[places[known]] != values[known]
        if clashes.any():
            warnings.warn(
                f"{part.file}: line {part.lines[np.argmax(clashes)]}: repeats an earlier time with "
                f"other values. {clashes.sum()} such rows are left out.",
                stacklevel=2,
            )
    return columns, table.reshape(-1).view(row_dtype(columns))
