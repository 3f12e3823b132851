"""Thins a log's columns for plotting, and keeps every spike."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from astro.epochs import Floats
from gyrodyne.reporting.sources import Rows, batches, row_count
from telemetry.reader import Log, contents_of

MOST_POINTS = 330_000
"""Of all traces together, which is some 7 MB of the page."""
MOST_POINTS_A_TRACE = 6000
GAP_INTERVALS = 5.0
"""A line breaks where its samples are more than so many usual intervals apart."""


@dataclass
class Trace:
    topic: str
    name: str
    read: Callable[[Rows], Floats]
    colour: int = 0
    is_bound: bool = False
    """Then it is drawn on both sides of zero."""
    times: Floats = field(default_factory=lambda: np.zeros(0))
    values: Floats = field(default_factory=lambda: np.zeros(0))


def trace_envelopes(log: Log, traces: list[Trace]) -> None:
    """Fill in each trace's points, reading each topic once."""
    drawn = sum(1 + trace.is_bound for trace in traces)
    buckets = max(1, min(MOST_POINTS_A_TRACE, MOST_POINTS // max(1, drawn)) // 2)
    is_imported = "imported" in contents_of(log).header
    for topic in dict.fromkeys(trace.topic for trace in traces):
        own = [(trace, list[Floats]()) for trace in traces if trace.topic == topic]
        size, last_s = math.ceil(row_count(log, topic) / buckets), math.nan
        for rows in batches(log, topic):
            times = np.ascontiguousarray(rows["time_s"])
            breaks = _breaks(times, last_s, buckets)
            for trace, parts in own:
                with np.errstate(all="ignore"):
                    values = np.asarray(trace.read(rows), float)
                known = np.isfinite(values)
                if is_imported and not known.all():  # There NaN marks another column's sample.
                    held_s = times[known]
                    parts += _thin(held_s, values[known], size, _breaks(held_s, math.nan, buckets))
                else:
                    parts += _thin(times, np.where(known, values, np.nan), size, breaks)
            last_s = times[-1]
        for trace, parts in own:
            trace.times, trace.values = np.hstack([np.zeros((2, 0)), *parts])


def _breaks(times: Floats, last_s: float, most: int) -> Floats:
    """The middles of the widest gaps."""
    if len(times) < 3:
        return np.zeros(0)
    steps = np.diff(times, prepend=last_s)
    gaps = np.flatnonzero(steps > GAP_INTERVALS * np.median(steps[1:]))
    gaps = gaps[np.argsort(-steps[gaps])[: most // 4]]
    middles: Floats = times[gaps] - steps[gaps] / 2
    return middles


def _thin(times: Floats, values: Floats, size: int, breaks: Floats) -> Iterator[Floats]:
    """Both ends, and the least and greatest of each `size` samples, at their own times."""
    if len(values) and size > 2:
        padded = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
        missing, starts = np.isnan(padded), np.arange(0, len(values), size)
        least = np.where(missing, np.inf, padded).argmin(axis=1)
        greatest = np.where(missing, -np.inf, padded).argmax(axis=1)
        kept = np.unique(np.r_[0, starts + least, starts + greatest, len(values) - 1])
        times, values = times[kept], values[kept]
    order = np.argsort(np.r_[times, breaks], kind="stable")
    yield np.array([np.r_[times, breaks], np.r_[values, breaks * np.nan]])[:, order]
