"""The range error that an Earth-rotation model's error causes, by linear propagation."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from astro.constants import EARTH_RATE_RAD_S
from astro.earth import MAS_RAD
from astro.eop.ground import Model
from astro.eop.harmonic import Harmonic, HarmonicModel
from astro.eop.series import Series, date_of, mjd_of
from astro.epochs import Floats
from astro.errors import InputError
from gyrodyne.eop.fitting import DataFile, Day, checked_days, fitted, load_series
from gyrodyne.ranging.corrections import lengths
from gyrodyne.ranging.lines import Files
from gyrodyne.ranging.model import elevations_rad
from gyrodyne.ranging.orbit import Orbit, utc_mjd
from gyrodyne.ranging.orbit_files import read_orbit
from gyrodyne.ranging.sinex import Stations
from gyrodyne.tables import table_of

_STEP_S, _MOST_STEPS = 120.0, 20_000
# Rows: the turn of the Earth, in its own axes, for a mas of x, a mas of y and a ms of UT1.
_TURNS_RAD = np.array([(0, -MAS_RAD, 0), (-MAS_RAD, 0, 0), (0, 0, 1e-3 * EARTH_RATE_RAD_S)])


@dataclass(frozen=True)
class RangeError:
    summary: dict[str, Any]
    """What `gyrodyne ranging --json` prints under `range_error`."""
    points: NDArray[np.void]
    """One row for each station and sampled time at which it sees the satellite."""

    def write_page(self, path: str | os.PathLike[str]) -> None:
        from gyrodyne.ranging.page import ranging_page

        ranging_page(None, self).write(path)


def range_error(
    *,
    orbit: Files,
    stations: Files,
    origin: Day | None = None,
    model: str | Harmonic = "default",
    data: DataFile = None,
    sites: Sequence[str | int] = (),
    min_elevation_deg: float = 20.0,
    satellite: str | None = None,
) -> RangeError:
    """How far computed ranges move if the stations are turned by the model, not as the IERS found.

    The orbit is held fixed in inertial space. The model is fitted up to `origin`, by default the
    day before the orbit. `sites` are station codes; by default all that work then are used.
    Raises InputError.
    """
    if not 0 <= min_elevation_deg < 90:
        raise InputError(
            f"A least elevation of {min_elevation_deg} deg is not possible. Give 0-89."
        )
    path, series = read_orbit(orbit, satellite), load_series(data)
    codes, mjd, elevation_deg, partials = _sightings(
        path, Stations(stations), sites, min_elevation_deg
    )
    day = min(int(mjd.min()) - 1, series.last_mjd) if origin is None else mjd_of(origin, "origin")
    fit = fitted(series, day, model)
    errors, sigmas = _model_errors(fit, series, mjd)
    error_m, sigma_m = (partials * errors).sum(axis=1), lengths(partials * sigmas)
    summary = {
        "satellite": path.name,
        "orbit_span": path.span,
        "model": fit.name,
        "origin": date_of(day).isoformat(),
        "stations": len(set(codes.tolist())),
        "min_elevation_deg": min_elevation_deg,
        "count": len(mjd),
        "count_beyond_iers": int(np.isnan(error_m).sum()),
        "rms_m": _rms(error_m),
        "greatest_m": None if np.isnan(error_m).all() else float(np.nanmax(np.abs(error_m))),
        "expected_rms_m": _rms(sigma_m),
        "parts": [
            {
                "name": name,
                "range_m_per_unit": _rms(partials[:, index]),
                "model_error": _rms(errors[:, index]),
                "rms_m": _rms(partials[:, index] * errors[:, index]),
            }
            for index, name in enumerate(("x_mas", "y_mas", "ut1_ms"))
        ],
    }
    points = table_of(
        utc=np.datetime64("1858-11-17", "s") + np.round(86400 * mjd).astype(np.int64),
        station=codes,
        error_m=error_m,
        sigma_m=sigma_m,
        elevation_deg=elevation_deg,
    )
    return RangeError(summary, points[np.argsort(mjd, kind="stable")])


def _rms(values: Floats) -> float | None:
    return None if np.isnan(values).all() else math.sqrt(np.nanmean(values**2))


def _sightings(
    orbit: Orbit, stations: Stations, sites: Sequence[str | int], min_elevation_deg: float
) -> tuple[NDArray[np.str_], Floats, Floats, Floats]:
    """Station, MJD, elevation, and the range's derivatives by x, y and UT1."""
    first_s, last_s = orbit.span_s
    step_s = _STEP_S * math.ceil((last_s - first_s) / _STEP_S / _MOST_STEPS)
    times_s = np.arange(first_s, last_s, step_s)
    times_s = times_s[orbit.arc_numbers(times_s) >= 0]
    satellite_m, mjd = orbit.at(times_s, orbit.arc_numbers(times_s)), utc_mjd(times_s)
    named = [sites] if isinstance(sites, str | int) else sites
    found = []
    for code in sorted({str(code).upper() for code in named}) or stations.working(mjd[0]):
        if code not in stations:
            raise InputError(f"Station {code} is not in {stations.source}. Check its code.")
        station_m, _ = stations.telescope(code, mjd[0])
        elevation_deg = np.degrees(elevations_rad(station_m, satellite_m))
        seen = elevation_deg >= min_elevation_deg
        sight = satellite_m[seen] - station_m
        partials = -(sight / lengths(sight)[:, None]) @ np.cross(_TURNS_RAD, station_m).T
        found.append((np.full(len(sight), code), mjd[seen], elevation_deg[seen], partials))
    if not any(len(each[0]) for each in found):
        raise InputError(
            f"No working station sees {orbit.name} above {min_elevation_deg:g} deg from "
            f"{' to '.join(orbit.span)}. Name stations with --site, or lower --min-elevation-deg."
        )
    codes, times, elevations, derivatives = map(np.concatenate, zip(*found, strict=True))
    return codes, times, elevations, derivatives


def _model_errors(model: Model, series: Series, mjd: Floats) -> tuple[Floats, Floats]:
    """Model less IERS, and the stated standard errors, in mas and ms. NaN where there is none."""
    origin = model.history.last_mjd
    days = np.arange(np.floor(mjd.min()), np.floor(mjd.max()) + 2) - origin
    forecasts = days[0] >= 1
    if not forecasts and not isinstance(model, HarmonicModel):
        raise InputError(
            f"The default model only forecasts, and the origin {date_of(origin)} is not before "
            f"the orbit's first day, {date_of(mjd.min())}. Choose an earlier origin."
        )
    checked_days(max(1, int(days[-1])), "days from the origin to the orbit's end")
    errors = model.predict(days).columns() - series.at(origin + days).columns()
    errors[:, (origin + days > series.last_mjd) | (origin + days < series.first_mjd)] = np.nan
    sigmas = model.uncertainty(days).columns() if forecasts else np.full_like(errors, np.nan)

    def sampled(daily: Floats) -> Floats:
        x, y, ut1_s = (np.interp(mjd - origin, days, column) for column in daily[:3])
        return np.column_stack([x, y, 1e3 * ut1_s])

    return sampled(errors), sampled(sigmas)
