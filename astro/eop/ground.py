"""What the ground knows: the Earth's orientation at any date, and the upload for any day."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from astro.eop.excitation import LEAST_DAYS, ExcitationModel
from astro.eop.harmonic import HarmonicModel, harmonic_terms, integrated_terms, least_squares
from astro.eop.readers import shipped_series
from astro.eop.series import Orientation, date_of, nominal_orientation
from astro.eop.upload import LOD_CYCLES, POLE_CYCLES
from astro.epochs import Floats

Model = ExcitationModel | HarmonicModel

_UPLOAD_DAYS = np.arange(731.0)


@cache
def latest_model() -> ExcitationModel:
    return ExcitationModel(shipped_series())


def best_orientation(utc_mjd: Floats) -> Orientation:
    """IERS values; the default forecast after them; before them, UT1 as UTC and no polar motion."""
    series = shipped_series()
    columns = series.at(utc_mjd).columns()
    if (early := utc_mjd < series.first_mjd).any():
        columns[:, early] = nominal_orientation(utc_mjd[early]).columns()
    if (late := utc_mjd > series.last_mjd).any():
        ahead = utc_mjd[late] - series.last_mjd
        days = np.arange(np.floor(ahead.min()), ahead.max() + 1)
        forecast = latest_model().predict(days).columns()
        columns[:, late] = [np.interp(ahead, days, column) for column in forecast]
    return Orientation(*columns)


def upload_of(model: Model, days_on: int = 0) -> dict[str, Any]:
    """The on-board series closest to two years of a forecast, the nearer days counting more."""
    days = _UPLOAD_DAYS
    wanted = model.predict(days + days_on)
    # Roughly the forecast's own errors, with a floor for what so few terms cannot follow.
    pole_weight = 1 / (0.5 + 0.3 * days**0.8)[:, None]
    ut1_weight = 1 / (0.3 + 0.1 * days**1.1)[:, None]
    pole = least_squares(
        pole_weight * harmonic_terms(days, POLE_CYCLES, slope=True),
        pole_weight * np.column_stack([wanted.x_mas, wanted.y_mas]),
    )
    spin_terms = np.column_stack([np.ones_like(days), -integrated_terms(days, LOD_CYCLES)])
    spin = least_squares(ut1_weight * spin_terms, ut1_weight[:, 0] * 1e3 * wanted.ut1_tai_s)
    return {
        "origin": date_of(model.history.last_mjd + days_on).isoformat(),
        "ut1_tai_s": round(1e-3 * float(spin[0]), 7),
        "pole_x_mas": pole[:, 0].round(3).tolist(),
        "pole_y_mas": pole[:, 1].round(3).tolist(),
        "lod_ms": spin[1:].round(6).tolist(),
    }


def first_upload_mjd() -> int:
    return shipped_series().first_mjd + LEAST_DAYS - 1


@lru_cache(maxsize=256)
def upload_on(mjd: int) -> dict[str, Any]:
    """Made from the data up to that day, or from all there are."""
    series = shipped_series()
    if mjd >= series.last_mjd:
        return upload_of(latest_model(), mjd - series.last_mjd)
    return upload_of(ExcitationModel(series.until(mjd)))
