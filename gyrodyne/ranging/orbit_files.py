"""Reads orbits: ILRS predictions (CPF 1 and 2) and SP3."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from astro.constants import DAY_S, EARTH_RADIUS_M
from astro.eop.series import tai_utc_s
from astro.errors import InputError
from gyrodyne.ranging.lines import Files, Line, cut_short, paths_of, read_lines
from gyrodyne.ranging.orbit import NODES, SATELLITES, Arc, Orbit, calendar_seconds

_FARTHEST_M = 5e8
_BEHIND_TAI_S = {"GPS": 19, "GAL": 19, "QZS": 19, "IRN": 19, "CCC": 19, "BDT": 33, "TAI": 0}
_INERTIAL_FRAMES = ("J2000", "EME", "GCRF", "GCRS", "ICRF", "ECI", "TEME", "TOD", "INERT")
_CPF_RECORD = re.compile(r"H[1-59]|00.*|[1-7]0|99")


class _Sample(NamedTuple):
    line: Line
    mjd: int
    second: float
    position_m: list[float]


def read_orbit(files: Files, satellite: str | None = None) -> Orbit:
    """`satellite` picks from an SP3 file that has several."""
    paths = paths_of(files, "orbit")
    parts = [_read_one(path, satellite) for path in paths]
    first = parts[0]
    for path, part in zip(paths, parts, strict=True):
        if (part.satellite or part.name) != (first.satellite or first.name):
            raise InputError(
                f"{path}: is an orbit of {part.name}, but {paths[0]} is of {first.name}. "
                "Give the orbits of one satellite."
            )
    arcs = sorted((arc for part in parts for arc in part.arcs), key=lambda arc: arc.times_s[0])
    return Orbit(first.name, first.satellite, arcs)


def _read_one(path: Path, satellite: str | None) -> Orbit:
    lines = [line for line in read_lines(path) if not line.words[0].startswith("00")]
    if lines and [word.upper() for word in lines[0].words[:2]] == ["H1", "CPF"]:
        return _read_cpf(path, lines)
    if lines and re.match(r"\s*#[a-d]", lines[0].text, re.IGNORECASE):
        return _read_sp3(path, lines, satellite)
    raise InputError(
        f"{path}: is not an orbit. Give a CPF file (H1 CPF...) or an SP3 file (#c...)."
    )


def _read_cpf(path: Path, lines: list[Line]) -> Orbit:
    version = lines[0].whole(2, "CPF version (1 and 2 are read)", 1, 2)
    if lines[-1].words != ["99"]:
        raise cut_short(path, "the closing 99 record")
    headers, samples = {}, []
    for line in lines:
        if not _CPF_RECORD.fullmatch(kind := line.words[0].upper()):
            raise line.error(f"{line.words[0][:12]!r} is no kind of CPF record")
        if kind != "10":
            headers[kind] = line
            continue
        if line.whole(1, "direction flag", 0, 2):
            raise line.error("has a light time in it", "Give an Earth satellite's prediction.")
        mjd, second = line.whole(2, "MJD", 36934, 124593), line.value(3, "second", 0, DAY_S + 1)
        position = [line.value(k, "coordinate", -_FARTHEST_M, _FARTHEST_M) for k in (5, 6, 7)]
        samples.append(_Sample(line, mjd, second, position))
    if "H2" not in headers:
        raise InputError(f"{path}: has no H2 record. Fetch the file again.")
    header = headers["H2"]
    if header.whole(19, "reference frame", 0, 2):
        raise header.error("the orbit is in inertial axes", "Give an Earth-fixed one.")
    offset_m = headers["H5"].value(1, "centre-of-mass offset", 0, 100) if "H5" in headers else None
    if header.whole(21, "centre-of-mass flag", 0, 1):
        offset_m = 0.0
    identifier = header.whole(1, "ILRS satellite identifier", 0, 99_999_999)
    known = SATELLITES.get(identifier)
    name = known.name if known else lines[0].word(8 + version, "satellite's name")
    return Orbit(name, identifier, _arcs(path, samples, None, offset_m))


def _read_sp3(path: Path, lines: list[Line], satellite: str | None) -> Orbit:
    if lines[-1].words[0].upper() != "EOF":
        raise cut_short(path, "the closing EOF")
    if any(word.upper().startswith(_INERTIAL_FRAMES) for word in lines[0].words[7:9]):
        raise lines[0].error("the orbit is in inertial axes", "Give an Earth-fixed one.")
    samples: dict[str, list[_Sample]] = {}
    moment, epochs = None, 0
    for line in lines[:-1]:
        text = line.text.lstrip()
        if text[0] == "*":
            moment, epochs = line.moment(1), epochs + 1
        elif text[0] == "P" and moment is not None:
            if len(text) < 46:
                raise line.error("ends before its last coordinate")
            position = [
                1e3 * line.value(text[k : k + 14], "coordinate", -5e5, 5e5) for k in (4, 18, 32)
            ]
            if any(position):  # Zeros mark a position as missing.
                name = text[1:4].replace(" ", "0").upper()
                samples.setdefault(name, []).append(_Sample(line, *moment, position))
        elif text[0] not in "#+%/VE":
            raise line.error("is no kind of SP3 record that can stand here")
    if epochs != (promised := lines[0].whole(6, "number of epochs", 0, 10**7)):
        raise InputError(f"{path}: has {epochs} epochs of {promised}. Fetch the file again.")
    name = (satellite or next(iter(samples), "")).strip().upper()
    if samples and (name not in samples or (satellite is None and len(samples) > 1)):
        raise InputError(f"{path}: holds {', '.join(samples)}. Choose one with --satellite.")
    arcs = _arcs(path, samples.get(name, []), _seconds_behind_tai(lines), None)
    for identifier, known in SATELLITES.items():
        if known.sp3_name == name:
            return Orbit(known.name, identifier, arcs)
    return Orbit(name, None, arcs)


def _seconds_behind_tai(lines: list[Line]) -> float | None:
    """None for UTC."""
    line = next((line for line in lines if line.words[0].lower() == "%c"), None)
    scale = "GPS" if line is None else line.word(3, "time system").upper()
    if line is not None and scale != "UTC" and scale not in _BEHIND_TAI_S:
        raise line.error(f"the time system {scale[:8]} is not read", "Use GPS, UTC or TAI.")
    return _BEHIND_TAI_S.get(scale)


def _arcs(
    path: Path, samples: list[_Sample], behind_tai_s: float | None, offset_m: float | None
) -> list[Arc]:
    for before, sample in zip([None, *samples], samples, strict=False):
        if math.hypot(*sample.position_m) < EARTH_RADIUS_M:
            raise sample.line.error("the position is inside the Earth")
        if before is not None and (sample.mjd, sample.second) <= (before.mjd, before.second):
            raise sample.line.error("is no later than the position before it")
    arcs = []
    if len(samples) >= NODES:
        _, mjd, second, positions = zip(*samples, strict=True)
        tags_s = calendar_seconds(mjd, second)
        leaps_s = tai_utc_s(mjd) if behind_tai_s is None else np.array([behind_tai_s])
        arc = Arc(tags_s + leaps_s, np.array(positions), offset_m)
        if leaps_s[0] != leaps_s[-1] and len(samples) >= 2 * NODES:
            # Some makers keep their tags even through a leap second. The positions tell which.
            even = Arc(tags_s + leaps_s[0], arc.positions_m, offset_m)
            arc = min(arc, even, key=Arc.roughness_m)
        arcs = arc.without_gaps()
    if not arcs:
        raise InputError(f"{path}: has no {NODES} positions in a row. Give a longer orbit.")
    return arcs
