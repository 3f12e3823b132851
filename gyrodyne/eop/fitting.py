"""Fits a model to the data up to an origin, and forecasts from it."""

import operator
import os
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from astro.eop.excitation import ExcitationModel
from astro.eop.ground import Model, upload_of
from astro.eop.harmonic import Harmonic, HarmonicModel
from astro.eop.readers import read_series, shipped_series
from astro.eop.series import Series, date_of, mjd_of, tai_utc_s
from astro.errors import InputError
from gyrodyne.tables import table_of

MOST_DAYS = 36525
HORIZONS = (10, 30, 90, 365)

Day = date | str
DataFile = str | os.PathLike[str] | None


class Fit:
    """A model fitted to the data up to an origin, and to nothing later."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `gyrodyne eop fit --json` prints."""
        history = self._model.history
        rows = self.forecast(max(HORIZONS))[np.subtract(HORIZONS, 1)]
        expected = [
            {
                "days": days,
                "pole_mas": float(np.hypot(row["x_sigma_mas"], row["y_sigma_mas"])),
                "ut1_ms": float(1e3 * row["ut1_sigma_s"]),
                "lod_ms": float(row["lod_sigma_ms"]),
            }
            for days, row in zip(HORIZONS, rows, strict=True)
        ]
        return {
            "model": self._model.name,
            "data": history.source,
            "origin": date_of(history.last_mjd).isoformat(),
            **self._model.describe(),
            "expected_errors": expected,
        }

    def forecast(self, days: int) -> NDArray[np.void]:
        """One row a day at 0h UTC, from the day after the origin, with standard errors."""
        ahead = np.arange(1.0, checked_days(days, "days") + 1)
        history = self._model.history
        mjd = history.last_mjd + ahead
        value, sigma = self._model.predict(ahead), self._model.uncertainty(ahead)
        # Leap seconds are calendar, announced half a year ahead, and not measurement.
        ut1_utc_s = value.ut1_tai_s + tai_utc_s(mjd) + history.unlisted_leaps_s[-1]
        return table_of(
            mjd=mjd.astype(int),
            date=np.datetime64(date_of(history.last_mjd)) + ahead.astype(int),
            x_mas=value.x_mas,
            y_mas=value.y_mas,
            ut1_utc_s=ut1_utc_s,
            lod_ms=value.lod_ms,
            x_sigma_mas=sigma.x_mas,
            y_sigma_mas=sigma.y_mas,
            ut1_sigma_s=sigma.ut1_tai_s,
            lod_sigma_ms=sigma.lod_ms,
            ut1_tai_s=value.ut1_tai_s,
        )

    def upload(self) -> dict[str, Any]:
        """The value for a scenario's `fsw.earth_rotation.coefficients`."""
        return upload_of(self._model)


def fit(
    origin: Day | None = None, *, model: str | Harmonic = "default", data: DataFile = None
) -> Fit:
    """Fit to the data up to `origin`, which is by default their last day. Raises InputError."""
    series = load_series(data)
    day = series.last_mjd if origin is None else mjd_of(origin, "origin")
    return Fit(fitted(series, day, model))


def forecast(
    origin: Day | None, days: int, *, model: str | Harmonic = "default", data: DataFile = None
) -> NDArray[np.void]:
    """The rows that `gyrodyne eop forecast` writes. Raises InputError."""
    return fit(origin, model=model, data=data).forecast(days)


def load_series(data: DataFile) -> Series:
    return shipped_series() if data is None else read_series(Path(data))


def fitted(series: Series, origin_mjd: int, model: str | Harmonic) -> Model:
    history = series.until(origin_mjd)
    if isinstance(model, Harmonic):
        return HarmonicModel(history, model)
    name = str(model).strip().lower()
    if name not in ("default", "harmonic"):
        raise InputError(f"model: {model!r} is unknown. Choose default or harmonic.")
    return ExcitationModel(history) if name == "default" else HarmonicModel(history, Harmonic())


def checked_days(days: int, role: str) -> int:
    try:
        if 1 <= operator.index(days) <= MOST_DAYS:
            return int(days)
    except TypeError:
        pass
    raise InputError(f"{role}: {days!r} is not possible. Give 1 to {MOST_DAYS} whole days.")
