"""Compares one topic of two logs, a block at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from astro.epochs import Floats
from telemetry.columns import Column
from telemetry.reader import Log, contents_of

SAME_TIME_S = 1e-6
LONGEST_BRIDGE = 3.0
"""A gap longer than so many usual intervals is not interpolated across."""

Rows = NDArray[np.void]


@dataclass
class Difference:
    """Of one column, or of the four of a quaternion as the angle between the attitudes."""

    column: str
    unit: str
    compared: int = 0
    first_s: float | None = None
    largest: float = 0.0
    largest_at_s: float | None = None
    _squares: float = 0.0
    _finite: int = 0

    def add(self, times: Floats, sizes: Floats, tolerance: float) -> None:
        """A size is infinite where only one log has a value."""
        self.compared += len(times)
        finite = sizes[np.isfinite(sizes)]
        self._squares += float(finite @ finite)
        self._finite += len(finite)
        if len(beyond := np.flatnonzero(sizes > tolerance)):
            self.first_s = float(times[beyond[0]]) if self.first_s is None else self.first_s
            if sizes[worst := np.argmax(sizes)] > self.largest:
                self.largest, self.largest_at_s = float(sizes[worst]), float(times[worst])

    def figures(self) -> dict[str, Any]:
        return {
            "column": self.column,
            "unit": self.unit,
            "first_s": self.first_s,
            "largest": self.largest if math.isfinite(self.largest) else None,
            "largest_at_s": self.largest_at_s,
            "rms": math.sqrt(self._squares / self._finite) if self._finite else None,
        }


class Window:
    """The rows of a topic around a span that only moves forward."""

    def __init__(self, chunks: Iterator[Rows]) -> None:
        self._chunks, self._rows = chunks, next(chunks, None)

    def around(self, start_s: float, end_s: float) -> Rows | None:
        if (rows := self._rows) is None:
            return None
        while True:
            rows = rows[max(0, np.searchsorted(rows["time_s"], start_s) - 8) :]
            if rows["time_s"][-1] >= end_s or (more := next(self._chunks, None)) is None:
                self._rows = rows
                return rows
            rows = np.concatenate([rows.view(np.int64), more.view(np.int64)]).view(rows.dtype)


def compare_topic(
    logs: tuple[Log, Log], topic: str, lag_s: float, tolerance: float
) -> list[Difference]:
    """For each column that both have, at the times of the log that has fewer samples a second.

    The second log's time zero is `lag_s` after the first's. Times are given as the first's.
    """
    shifts = [0.0, lag_s]
    sparse = 0 if _interval_s(logs[0], topic) >= _interval_s(logs[1], topic) else 1
    dense = 1 - sparse
    others = logs[1].units(topic)
    groups = _groups([c for c in contents_of(logs[0]).columns[topic][1:] if c.name in others])
    found = {
        name: Difference(name, "deg" if len(group) == 4 else group[0].unit)
        for name, group in groups.items()
    }
    window, most = Window(logs[dense].chunks(topic)), _rows_at_once(logs, topic, dense)
    for chunk in logs[sparse].chunks(topic):
        for rows in np.array_split(chunk, math.ceil(len(chunk) / most)):
            times = rows["time_s"] + shifts[sparse]
            wanted = times - shifts[dense]
            if (near := window.around(wanted[0], wanted[-1])) is None:
                continue
            for name, group in groups.items():
                known, theirs = sample(near, group, wanted)
                ours = np.column_stack([rows[column.name] for column in group])
                if _is_imported(logs):  # There NaN only says that a column has no sample now.
                    known &= np.isfinite(ours).all(axis=1) & np.isfinite(theirs).all(axis=1)
                found[name].add(times[known], _sizes(ours[known], theirs[known]), tolerance)
    return list(found.values())


def _is_imported(logs: tuple[Log, Log]) -> bool:
    return any("imported" in contents_of(log).header for log in logs)


def _interval_s(log: Log, topic: str) -> float:
    contents = contents_of(log)
    start_s, end_s = contents.span_s(topic) or (0.0, 0.0)
    return (end_s - start_s) / max(1, contents.row_count(topic) - 1)


def _rows_at_once(logs: tuple[Log, Log], topic: str, dense: int) -> int:
    """So few that the dense log's rows among them still fit in little memory."""
    ratio = _interval_s(logs[1 - dense], topic) / max(_interval_s(logs[dense], topic), 1e-9)
    return max(1, int(20_000 / max(1.0, ratio)))


def _groups(columns: list[Column]) -> dict[str, list[Column]]:
    named, groups = {column.name: column for column in columns}, {}
    for name, column in named.items():
        stem = name[:-2]
        parts = [f"{stem}_{part}" for part in "wxyz"]
        if name in parts and stem.split("_")[-1] == "q" and set(parts) <= set(named):
            groups[stem] = [named[part] for part in parts]
        else:
            groups[name] = [column]
    return groups


def sample(rows: Rows, group: list[Column], times: Floats) -> tuple[NDArray[np.bool_], Floats]:
    """Whether the rows tell the value at each time, and that value."""
    held_s = rows["time_s"]
    values = np.column_stack([rows[column.name] for column in group]).astype(float)
    nearest = np.minimum(np.searchsorted(held_s, times - SAME_TIME_S), len(rows) - 1)
    known, sampled = abs(held_s[nearest] - times) <= SAME_TIME_S, values[nearest]
    finite = np.isfinite(values).all(axis=1)
    if known.all() or finite.sum() < 2:
        return known, sampled
    held_s, values = held_s[finite], values[finite]
    after = np.clip(np.searchsorted(held_s, times), 1, len(held_s) - 1)
    interval = held_s[after] - held_s[after - 1]
    share = ((times - held_s[after - 1]) / np.maximum(interval, 1e-12))[:, None]
    bridged = (abs(share[:, 0] - 0.5) <= 0.5) & ~known
    bridged &= interval <= LONGEST_BRIDGE * np.median(np.diff(held_s))
    early, late = values[after - 1], values[after]
    if len(group) == 4:
        between = _slerp(early, late, share)
    else:
        between = early if group[0].type == "int64" else early + share * (late - early)
    return known | bridged, np.where(bridged[:, None], between, sampled)


def _slerp(early: Floats, late: Floats, share: Floats) -> Floats:
    cosine = np.sum(early * late, axis=1, keepdims=True)
    turns = np.arccos(np.minimum(abs(cosine), 1.0)) / math.pi
    weights = [part * np.sinc(part * turns) / np.sinc(turns) for part in (1 - share, share)]
    between: Floats = weights[0] * early + np.copysign(weights[1], cosine) * late
    return between


def _sizes(ours: Floats, theirs: Floats) -> Floats:
    with np.errstate(all="ignore"):
        if ours.shape[1] == 4:
            one, other = (q / np.linalg.norm(q, axis=1, keepdims=True) for q in (ours, theirs))
            chords = [np.linalg.norm(one + sign * other, axis=1) for sign in (1, -1)]
            sizes = np.degrees(4 * np.arcsin(np.minimum(*chords) / 2))
        else:
            sizes = abs(ours - theirs)[:, 0]
    same = ((ours == theirs) | (np.isnan(ours) & np.isnan(theirs))).all(axis=1)
    return np.where(same, 0.0, np.nan_to_num(sizes, nan=math.inf, posinf=math.inf))
