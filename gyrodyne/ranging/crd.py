"""Reads normal points in the ILRS Consolidated Ranging Data format, versions 1 and 2."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from astro.constants import DAY_S
from astro.errors import InputError
from gyrodyne.ranging.lines import Line, cut_short, read_lines

_KNOWN_RECORD = re.compile(r"H[1-589]|C[0-7]|00|1[012]|2[01]|30|4[012]|50|60|9\d")
_STATION = re.compile(r"\s*h2\s+(.*?)\s*\b(\d{4})\s+\d+\s+\d+\s+\d+(\s|$)", re.IGNORECASE)
_TWO_WAY = 2
# By epoch event: the share of the flight from the time tag to the bounce.
_TO_BOUNCE = {0: -0.5, 1: 0.0, 2: 0.5}


class NormalPoint(NamedTuple):
    station: str
    station_name: str
    satellite: int
    """Its ILRS identifier."""
    satellite_name: str
    mjd: int
    second: float
    flight_s: float
    to_bounce: float
    wavelength_nm: float
    pressure_hpa: float
    temperature_k: float
    humidity_percent: float
    refraction_applied: bool
    offset_applied: bool


@dataclass
class _Pass:
    """From one H4 record to its H8, with the headers in force."""

    headers: dict[str, Line]
    wavelengths_nm: dict[str, float]
    records: list[Line] = field(default_factory=list)


def read_crd(path: Path, left_out: Counter[str]) -> list[NormalPoint]:
    """Ranges that cannot be used are counted in `left_out`, by reason."""
    return [point for each in _passes(path) for point in _points(each, left_out)]


def _passes(path: Path) -> Iterator[_Pass]:
    headers: dict[str, Line] = {}
    wavelengths_nm: dict[str, float] = {}
    current, last = None, ""
    for line in read_lines(path):
        kind = line.words[0].upper()
        if kind.startswith("00"):
            continue
        if not headers and [word.upper() for word in line.words[:2]] != ["H1", "CRD"]:
            raise line.error("is not the H1 record of a CRD file", "Give ILRS normal points.")
        if not _KNOWN_RECORD.fullmatch(last := kind):
            raise line.error(f"{line.words[0][:12]!r} is no kind of CRD record")
        if kind in ("H1", "H4", "H9") and current is not None:
            raise line.error("the pass before this line has no H8 record, so it is cut short")
        if kind == "H1":
            line.whole(2, "CRD version (1 and 2 are read)", 1, 2)
            headers, wavelengths_nm = {kind: line}, {}
        elif kind in ("H2", "H3"):
            headers[kind] = line
        elif kind == "H4":
            if missing := {"H2", "H3"} - headers.keys():
                raise line.error(f"the pass has no {min(missing)} record before it")
            current = _Pass({**headers, kind: line}, wavelengths_nm)
        elif kind == "C0":
            wavelengths_nm[line.word(3, "configuration")] = line.value(2, "wavelength", 200, 12000)
        elif kind in ("10", "11", "20", "H8"):
            if current is None:
                raise line.error("is outside any pass; an H4 record must come first")
            current.records.append(line)
            if kind == "H8":
                yield current
                current = None
    if not headers:
        raise InputError(f"{path}: is empty. Give ILRS normal points in the CRD format.")
    if last not in ("H8", "H9"):
        raise cut_short(path, "the H8 record that ends its last pass")
    if last == "H8":
        warnings.warn(f"{path}: has no closing H9 record, so passes may be missing.", stacklevel=2)


def _points(each: _Pass, left_out: Counter[str]) -> Iterator[NormalPoint]:
    session, target = each.headers["H4"], each.headers["H3"]
    if not (station := _STATION.match(each.headers["H2"].text)):
        raise each.headers["H2"].error("has no station name, four-digit code and three numbers")
    satellite = target.whole(2, "ILRS satellite identifier", 0, 99_999_999)
    mjd, start_s = session.moment(2)
    refraction, offset, _, calibrated = (session.whole(k, "flag", 0, 1) for k in range(15, 19))
    two_way = session.whole(20, "range type", 0, 4) == _TWO_WAY

    def since_midnight(line: Line) -> tuple[int, float]:
        """Days from the pass's first, as the seconds start again at midnight."""
        second = line.value(1, "second of the day", 0, 2 * DAY_S)
        return round((start_s - second) / DAY_S), second

    weather = sorted(
        (DAY_S * since_midnight(line)[0] + since_midnight(line)[1], *values)
        for line in each.records
        if line.words[0] == "20" and (values := _weather(line))
    )
    times_s, *columns = np.array(weather or [(math.nan,) * 4]).T
    for line in each.records:
        if line.words[0] == "10":
            left_out["full-rate ranges, not normal points"] += 1
        if line.words[0] != "11":
            continue
        line.word(12, "last field")
        days, second = since_midnight(line)
        event = line.whole(4, "epoch event", 0, 6)
        wavelength_nm = each.wavelengths_nm.get(line.words[3], math.nan)
        if not two_way or event not in _TO_BOUNCE:
            left_out["not two-way ranges"] += 1
        elif not calibrated:
            left_out["the station's system delay is not applied"] += 1
        elif not refraction and not weather:
            left_out["no weather record in the pass"] += 1
        elif not refraction and math.isnan(wavelength_nm):
            left_out["no C0 record gives the wavelength"] += 1
        else:
            pressure, temperature, humidity = (
                float(np.interp(DAY_S * days + second, times_s, column)) for column in columns
            )
            yield NormalPoint(
                station=station[2],
                station_name=station[1],
                satellite=satellite,
                satellite_name=target.words[1],
                mjd=mjd + days,
                second=second,
                flight_s=line.value(2, "time of flight", 1e-4, 10),
                to_bounce=_TO_BOUNCE[event],
                wavelength_nm=wavelength_nm,
                pressure_hpa=pressure,
                temperature_k=temperature,
                humidity_percent=humidity,
                refraction_applied=bool(refraction),
                offset_applied=bool(offset),
            )


def _weather(line: Line) -> tuple[float, float, float] | None:
    """None where the station marks a reading as missing."""
    line.word(4, "humidity")
    if any(re.fullmatch(r"-?na|-1(\.0*)?", word.lower()) for word in line.words[2:5]):
        return None
    return (
        line.value(2, "pressure in hPa", 400, 1150),
        line.value(3, "temperature in K", 180, 345),
        line.value(4, "humidity in percent", 0, 110),
    )
