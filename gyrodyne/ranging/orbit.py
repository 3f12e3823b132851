"""An Earth-fixed orbit as tabulated arcs, on a time scale without leap seconds."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from astro.constants import DAY_S
from astro.eop.series import date_of, tai_utc_s
from astro.epochs import Floats

NODES = 10
"""Positions in each Lagrange polynomial, as the ILRS recommends."""
_FIRST_MJD = 51544


class Satellite(NamedTuple):
    name: str
    sp3_name: str
    offset_m: float
    """The standard distance from the centre of mass to where the light returns."""


SATELLITES = {
    7603901: Satellite("LAGEOS-1", "L51", 0.251),
    9207002: Satellite("LAGEOS-2", "L52", 0.251),
    8900103: Satellite("Etalon-1", "L53", 0.576),
    8903903: Satellite("Etalon-2", "L54", 0.576),
}


def atomic_seconds(mjd: ArrayLike, second: ArrayLike) -> Floats:
    """TAI since 2000, from a UTC day and second. It rounds to under 1 mm of flight."""
    return calendar_seconds(mjd, second) + tai_utc_s(mjd)


def calendar_seconds(mjd: ArrayLike, second: ArrayLike) -> Floats:
    seconds: Floats = (np.asarray(mjd) - _FIRST_MJD) * DAY_S + np.asarray(second)
    return seconds


def atomic_mjd(times_s: Floats) -> Floats:
    return _FIRST_MJD + times_s / DAY_S


def utc_mjd(times_s: Floats) -> Floats:
    return atomic_mjd(times_s - tai_utc_s(atomic_mjd(times_s)))


def utc_text(mjd: float) -> str:
    midnight = datetime.fromisoformat(date_of(mjd).isoformat())
    return (midnight + timedelta(seconds=round(mjd % 1 * DAY_S))).isoformat(" ")


@dataclass(frozen=True)
class Arc:
    """At least NODES positions, with no gap."""

    times_s: Floats
    positions_m: Floats
    offset_m: float | None = None
    """What the file says of the centre-of-mass offset that is still to be applied."""

    def at(self, times_s: Floats) -> Floats:
        first = np.searchsorted(self.times_s, times_s) - NODES // 2
        rows = np.clip(first, 0, len(self.times_s) - NODES)[:, None] + np.arange(NODES)
        nodes = self.times_s[rows] - times_s[:, None]
        positions = np.zeros((len(times_s), 3))
        for index in range(NODES):
            others = np.delete(nodes, index, axis=1)
            weights = np.prod(others / (others - nodes[:, [index]]), axis=1)
            positions += weights[:, None] * self.positions_m[rows[:, index]]
        return positions

    def roughness_m(self) -> float:
        """How badly every other position predicts those in between."""
        sparse = Arc(self.times_s[::2], self.positions_m[::2])
        return float(np.abs(sparse.at(self.times_s[1:-1:2]) - self.positions_m[1:-1:2]).max())

    def without_gaps(self) -> list["Arc"]:
        steps = np.diff(self.times_s)
        beside = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
        runs = np.split(np.arange(len(self.times_s)), np.flatnonzero(steps > 1.5 * beside) + 1)
        return [
            Arc(self.times_s[run], self.positions_m[run], self.offset_m)
            for run in runs
            if len(run) >= NODES
        ]


@dataclass(frozen=True)
class Orbit:
    name: str
    satellite: int | None
    """Its ILRS identifier, if the files tell."""
    arcs: list[Arc]
    """In order of their starts."""

    @property
    def span_s(self) -> Floats:
        return np.array([self.arcs[0].times_s[0], max(arc.times_s[-1] for arc in self.arcs)])

    @property
    def span(self) -> list[str]:
        return [utc_text(mjd) for mjd in utc_mjd(self.span_s)]

    def arc_numbers(self, times_s: Floats) -> NDArray[np.int64]:
        """-1 where there is no arc. Where arcs overlap, the one that starts last."""
        numbers = np.full(len(times_s), -1)
        for number, arc in enumerate(self.arcs):
            numbers[(arc.times_s[0] <= times_s) & (times_s <= arc.times_s[-1])] = number
        return numbers

    def at(self, times_s: Floats, arc_numbers: NDArray[np.int64]) -> Floats:
        positions = np.empty((len(times_s), 3))
        for number in np.unique(arc_numbers):
            rows = arc_numbers == number
            positions[rows] = self.arcs[number].at(times_s[rows])
        return positions
