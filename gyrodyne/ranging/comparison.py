"""Observed less computed ranges, by station and month."""

import math
import os
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from astro.constants import DAY_S, LIGHT_SPEED_M_S
from astro.epochs import Floats
from astro.errors import InputError
from gyrodyne.ranging.crd import NormalPoint, read_crd
from gyrodyne.ranging.lines import Files, paths_of
from gyrodyne.ranging.model import modelled_ranges
from gyrodyne.ranging.orbit import SATELLITES, Orbit, atomic_seconds, utc_text
from gyrodyne.ranging.orbit_files import read_orbit
from gyrodyne.ranging.sinex import Stations
from gyrodyne.tables import table_of

_SUSPECT_M = 1000.0
Rows = NDArray[np.void]


@dataclass(frozen=True)
class Residuals:
    summary: dict[str, Any]
    """What `gyrodyne ranging --json` prints."""
    points: Rows
    """One row for each normal point that was used, in order of time."""

    def write_page(self, path: str | os.PathLike[str]) -> None:
        from gyrodyne.ranging.page import ranging_page

        ranging_page(self, None).write(path)


def residuals(
    points: Files,
    *,
    orbit: Files,
    stations: Files,
    satellite: str | None = None,
    mass_offset_m: float | None = None,
) -> Residuals:
    """Compare CRD normal points with a CPF or SP3 orbit, fitting and rejecting nothing.

    `stations` are SINEX files of positions and eccentricities. `satellite` picks from an SP3 file.
    `mass_offset_m` is from the centre of mass to the reflectors. Raises InputError.
    """
    if mass_offset_m is not None and not abs(mass_offset_m) <= 100:
        raise InputError(f"A centre-of-mass offset of {mass_offset_m} m is not possible.")
    path, sites = read_orbit(orbit, satellite), Stations(stations)
    left_out: Counter[str] = Counter()
    files = paths_of(points, "points")
    read = [point for file in files for point in read_crd(file, left_out)]
    place = ", ".join(map(str, files))
    usable = _usable(read, path, sites, left_out, place)
    rows = _compare(usable, path, sites, mass_offset_m) if len(usable) else usable
    if len(rows):
        rows = _without(rows, rows["elevation_deg"] < 0, "below the horizon", left_out)
    if not len(rows):
        raise InputError(_nothing_usable(place, read, path, sites, left_out))
    if np.median(np.abs(rows["residual_m"])) > _SUSPECT_M:
        _warn("The residuals are kilometres. Check that the orbit is of the ranged satellite.")
    summary = {
        "satellite": path.name,
        "orbit_span": path.span,
        "points_read": len(rows) + left_out.total(),
        **_statistics(rows["residual_m"]),
        "left_out": dict(+left_out),
        "stations": _by_station_and_month(rows),
    }
    return Residuals(summary, rows)


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=3)


def _without(rows: Rows, unfit: NDArray[np.bool_], reason: str, left_out: Counter[str]) -> Rows:
    left_out[reason] += int(unfit.sum())
    return rows[~unfit]


def _bounces_s(rows: Rows) -> Floats:
    return atomic_seconds(rows["mjd"], rows["second"] + rows["to_bounce"] * rows["flight_s"])


def _usable(
    read: list[NormalPoint], orbit: Orbit, sites: Stations, left_out: Counter[str], place: str
) -> Rows:
    if not read:
        return np.empty(0, dtype=[("mjd", int)])
    columns = zip(NormalPoint._fields, zip(*read, strict=True), strict=True)
    rows = table_of(**{name: np.array(column) for name, column in columns})
    names = {point.satellite: point.satellite_name for point in read}
    if orbit.satellite is None and len(names) > 1:
        raise InputError(
            f"{place}: has ranges to {', '.join(names.values())}, and the orbit does not say "
            f"which is {orbit.name}. Give the points of one satellite."
        )
    for number, name in names.items():
        if orbit.satellite not in (None, number):
            reason = f"ranges to {name}, not to {orbit.name}"
            rows = _without(rows, rows["satellite"] == number, reason, left_out)
    for code in np.unique(rows["station"]).tolist():
        if code not in sites:
            rows = _without(rows, rows["station"] == code, f"unknown station {code}", left_out)
            if len(rows):
                _warn(f"Station {code} is not in {sites.source}, so its points are left out.")
    bounces_s, (first_s, last_s) = _bounces_s(rows), orbit.span_s
    outside = (bounces_s < first_s) | (bounces_s > last_s)
    rows = _without(rows, outside, "outside the orbit's span", left_out)
    rows = _without(
        rows, orbit.arc_numbers(_bounces_s(rows)) < 0, "in a gap of the orbit", left_out
    )
    identity = ["mjd", "second", "station", "flight_s"]
    firsts = np.unique(table_of(**{name: rows[name] for name in identity}), return_index=True)[1]
    left_out["given twice"] += len(rows) - len(firsts)
    return rows[firsts]


def _nothing_usable(
    place: str, read: list[NormalPoint], orbit: Orbit, sites: Stations, left_out: Counter[str]
) -> str:
    if not left_out.total():
        return f"{place}: has no normal points (records of type 11). Give a file that has."
    reasons = "; ".join(f"{reason} ({count})" for reason, count in (+left_out).items())
    text = f"{place}: no point can be used: {reasons}."
    if any(point.station not in sites for point in read):
        text += f" Add a SINEX file with the stations that {sites.source} lacks."
    times = [point.mjd + point.second / DAY_S for point in read]
    if read and (orbit.arc_numbers(atomic_seconds(times, 0.0)) < 0).any():
        text += (
            f" The points run from {utc_text(min(times))} to {utc_text(max(times))}, and the "
            f"orbit of {orbit.name} from {' to '.join(orbit.span)}; it must cover them."
        )
    return text


def _compare(points: Rows, orbit: Orbit, sites: Stations, mass_offset_m: float | None) -> Rows:
    mjd, codes = points["mjd"] + points["second"] / DAY_S, points["station"].tolist()
    positions, centred = zip(*map(sites.telescope, codes, mjd), strict=True)
    if bare := sorted({code for code, known in zip(codes, centred, strict=True) if not known}):
        _warn(
            f"No eccentricity is given for {', '.join(bare)} on these dates, so none is applied. "
            "It can be metres: add the ILRS file ecc_une.snx to the stations."
        )
    arc_numbers = orbit.arc_numbers(_bounces_s(points))
    model = modelled_ranges(points, np.array(positions), orbit, arc_numbers)
    offset_m = _mass_offsets_m(points, orbit, arc_numbers, mass_offset_m)
    observed_m = LIGHT_SPEED_M_S * points["flight_s"] / 2
    computed_m = model["geometric_m"] + model["troposphere_m"] + model["relativity_m"] - offset_m
    microseconds = np.round(1e6 * (points["mjd"] * DAY_S + points["second"])).astype(np.int64)
    return table_of(
        utc=np.datetime64("1858-11-17", "us") + microseconds,
        station=points["station"],
        station_name=points["station_name"],
        residual_m=observed_m - computed_m,
        observed_m=observed_m,
        **model,
        mass_offset_m=offset_m,
    )


def _mass_offsets_m(
    points: Rows, orbit: Orbit, arc_numbers: NDArray[np.int64], chosen_m: float | None
) -> Floats:
    standard = SATELLITES.get(int(points["satellite"][0]))
    fallback_m = standard.offset_m if standard else math.nan
    by_arc = [
        next(value for value in (chosen_m, arc.offset_m, fallback_m) if value is not None)
        for arc in orbit.arcs
    ]
    offsets = np.where(points["offset_applied"], 0.0, np.array(by_arc)[arc_numbers])
    if np.isnan(offsets).any():
        _warn(f"No centre-of-mass offset is known for {orbit.name}. Give it with --mass-offset-m.")
    return np.nan_to_num(offsets)


def _statistics(values: Floats) -> dict[str, Any]:
    return {
        "count": len(values),
        "least_m": float(values.min()),
        "greatest_m": float(values.max()),
        "mean_m": float(values.mean()),
        "rms_m": math.sqrt(np.mean(values**2)),
    }


def _by_station_and_month(rows: Rows) -> list[dict[str, Any]]:
    months = rows["utc"].astype("datetime64[M]").astype(str)
    groups = []
    for code, month in sorted(set(zip(rows["station"].tolist(), months.tolist(), strict=True))):
        group = rows[(rows["station"] == code) & (months == month)]
        labels = {"station": code, "name": str(group["station_name"][0]), "month": month}
        groups.append(labels | _statistics(group["residual_m"]))
    return groups
