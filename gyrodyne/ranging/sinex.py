"""Reads stations from SINEX files: positions, velocities and eccentricities."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np

from astro.constants import DAY_S
from astro.earth import YEAR_DAYS
from astro.eop.series import mjd_of
from astro.epochs import Floats
from astro.errors import InputError
from gyrodyne.ranging.lines import Files, Line, cut_short, paths_of, read_lines

GRS80 = 2
_POSITION, _VELOCITY = ("STAX", "STAY", "STAZ"), ("VELX", "VELY", "VELZ")
_Key = tuple[str, str, str]
"""The site's code, its monument, and the number of the solution."""


class _Solution(NamedTuple):
    start_mjd: float
    end_mjd: float
    monument: str
    epoch_mjd: float
    position_m: Floats
    velocity_m_year: Floats


class _Eccentricity(NamedTuple):
    start_mjd: float
    end_mjd: float
    up_north_east: bool
    offset_m: Floats


class Stations:
    def __init__(self, files: Files) -> None:
        self._solutions: dict[str, list[_Solution]] = defaultdict(list)
        self._eccentricities: dict[tuple[str, str], list[_Eccentricity]] = defaultdict(list)
        paths = paths_of(files, "stations")
        self.source = ", ".join(map(str, paths))
        for path in paths:
            self._read(path)
        if not self._solutions:
            raise InputError(
                f"{self.source}: no station positions (SOLUTION/ESTIMATE) are there. "
                "Add a file that has them, such as the ILRS's SLRF."
            )

    def __contains__(self, code: str) -> bool:
        return code in self._solutions

    def working(self, mjd: float) -> list[str]:
        return sorted(
            code
            for code, solutions in self._solutions.items()
            if any(each.start_mjd <= mjd <= each.end_mjd for each in solutions)
        )

    def telescope(self, code: str, mjd: float) -> tuple[Floats, bool]:
        """Its Earth-fixed position, and whether an eccentricity from the monument was known."""

        def fitness(each: _Solution | _Eccentricity) -> tuple[float, float]:
            return min(0.0, mjd - each.start_mjd, each.end_mjd - mjd), each.start_mjd

        solution = max(reversed(self._solutions[code]), key=fitness)
        years = (mjd - solution.epoch_mjd) / YEAR_DAYS
        monument = solution.position_m + years * solution.velocity_m_year
        known = self._eccentricities.get((code, solution.monument), [])
        best = max(reversed(known), key=fitness, default=None)
        if best is None or fitness(best)[0] < 0:
            return monument, False
        axes = local_axes(monument) if best.up_north_east else np.eye(3)
        return monument + best.offset_m @ axes, True

    def _read(self, path: Path) -> None:
        spans: dict[_Key, tuple[float, float]] = {}
        estimates: dict[_Key, dict[str, Line]] = defaultdict(dict)
        for block, line in _data_lines(path):
            if block == "SOLUTION/EPOCHS":
                spans[_key(line, 0)] = _span(line)
            elif block == "SOLUTION/ESTIMATE":
                if (kind := line.word(1, "type").upper()) in _POSITION + _VELOCITY:
                    estimates[_key(line, 2)][kind] = line
            elif block == "SITE/ECCENTRICITY":
                self._eccentricities[_key(line, 0)[:2]].append(_eccentricity(line))
        for key, lines in estimates.items():
            span = spans.get(key, (-math.inf, math.inf))
            self._solutions[key[0]].append(_solution(key, span, lines))


def local_axes(position_m: Floats) -> Floats:
    """Up, north and east, as rows."""
    longitude, latitude, _ = erfa.gc2gd(GRS80, position_m)
    east = np.stack([-np.sin(longitude), np.cos(longitude), 0 * longitude], axis=-1)
    up = erfa.s2c(longitude, latitude)
    return np.stack([up, np.cross(up, east), east], axis=-2)


def _data_lines(path: Path) -> Iterator[tuple[str, Line]]:
    lines = list(read_lines(path))
    if not lines or not lines[0].words[0].upper().startswith("%=SNX"):
        raise InputError(f"{path}: is not a SINEX file, which begins with %=SNX.")
    if not lines[-1].words[0].upper().startswith("%ENDSNX"):
        raise cut_short(path, "the closing %ENDSNX")
    block = ""
    for line in lines[1:-1]:
        if re.fullmatch(r"[-+][A-Za-z]+/[\w/]+", line.words[0]):
            block = line.words[0][1:].upper() if line.words[0][0] == "+" else ""
        elif not line.words[0].startswith("*"):
            yield block, line


def _key(line: Line, first: int) -> _Key:
    solution = line.word(first + 2, "solution number")
    return line.words[first].upper(), line.words[first + 1].upper(), solution.lstrip("0")


def _mjd(line: Line, index: int, unset: float) -> float:
    text = line.word(index, "epoch")
    if not (match := re.fullmatch(r"(\d\d|[12]\d{3}|0000):([0-3]\d\d):(\d{5})", text)):
        raise line.error(f"{text[:20]!r} is not an epoch such as 10:001:00000")
    year, day, second = map(int, match.groups())
    if year == day == second == 0:
        return unset
    year += 0 if year > 99 else 2000 if year <= 50 else 1900
    return mjd_of(date(year, 1, 1)) + day - 1 + second / DAY_S


def _span(line: Line) -> tuple[float, float]:
    return _mjd(line, 4, -math.inf), _mjd(line, 5, math.inf) + 1 / DAY_S


def _eccentricity(line: Line) -> _Eccentricity:
    # Large values fill their columns, and then touch.
    axes = re.search(r"\s(UNE|XYZ)((?:\s*[-+]?\d*\.\d+){3})(\s|$)", line.text.upper())
    if axes is None:
        raise line.error("has no UNE or XYZ followed by three numbers")
    offset = np.array(re.findall(r"[-+]?\d*\.\d+", axes[2]), dtype=float)
    return _Eccentricity(*_span(line), axes[1] == "UNE", offset)


def _solution(key: _Key, span: tuple[float, float], lines: dict[str, Line]) -> _Solution:
    first = next(iter(lines.values()))
    moves = any(kind in lines for kind in _VELOCITY)
    for kind in _POSITION + (_VELOCITY if moves else ()):
        if kind not in lines:
            raise first.error(f"station {key[0]} has no {kind}")
        unit = "m" if kind in _POSITION else "m/y"
        if lines[kind].word(6, "unit").lower() != unit:
            raise lines[kind].error(f"the unit of {kind} is not {unit}")
    position = np.array([lines[kind].value(8, "coordinate", -7e6, 7e6) for kind in _POSITION])
    if not 6.34e6 < np.linalg.norm(position) < 6.39e6:
        raise first.error(f"station {key[0]} is not on the Earth's surface")
    velocity = [lines[kind].value(8, "velocity", -10, 10) if moves else 0.0 for kind in _VELOCITY]
    epoch = _mjd(lines["STAX"], 5, math.nan)
    if math.isnan(epoch):
        raise lines["STAX"].error("has no reference epoch")
    return _Solution(*span, key[1], epoch, position, np.array(velocity))
