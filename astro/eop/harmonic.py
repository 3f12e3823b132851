"""The harmonic model of Tun Tun Win (2017): unweighted least squares on daily values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from astro.earth import YEAR_DAYS
from astro.eop.excitation import ExcitationModel
from astro.eop.series import Orientation, Series, date_of
from astro.eop.upload import POLE_CYCLES
from astro.epochs import Floats
from astro.errors import InputError

_LOD_CYCLES = (1.0, 2.0, 13.25, 26.68)


@dataclass(frozen=True, kw_only=True)
class Harmonic:
    """The harmonic model's windows and structural constraints."""

    shared_amplitudes: bool = False
    """The pole moves in circles: y has the amplitudes of x, a quarter of a turn apart."""
    integrate_ut1: bool = False
    """UT1 is the integral of the LOD model from the last known UT1, and has no fit of its own."""
    pole_years: float = 4.0
    lod_years: float = 3.0

    def __post_init__(self) -> None:
        for name, years, least in (("pole", self.pole_years, 2), ("LOD", self.lod_years, 1)):
            if not least <= years <= 200:
                cause = "is too short to fit" if years < least else "is not possible"
                raise InputError(
                    f"A {name} window of {years:g} years {cause}. Give {least} to 200 years."
                )


def harmonic_terms(days: Floats, cycles: Sequence[float], slope: bool) -> Floats:
    """Columns: a constant, perhaps a slope a year, then a cosine and a sine for each frequency."""
    years = days / YEAR_DAYS
    waves = [wave(math.tau * each * years) for each in cycles for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones_like(years), *([years] if slope else []), *waves])


def integrated_terms(days: Floats, cycles: Sequence[float]) -> Floats:
    """The integrals from day 0 of the columns that have no slope."""
    columns = [days]
    for rate in (math.tau * each / YEAR_DAYS for each in cycles):
        columns += [np.sin(rate * days) / rate, (1 - np.cos(rate * days)) / rate]
    return np.column_stack(columns)


def least_squares(terms: Floats, values: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(terms, values)[0], dtype=float)


class HarmonicModel:
    """Fitted to a series that ends at the origin. Time counts from the origin."""

    name = "harmonic"

    def __init__(self, history: Series, options: Harmonic) -> None:
        self.history, self.options = history, options
        self._pole_days, self._lod_days = (
            np.arange(1.0 - int(years * YEAR_DAYS), 1.0)
            for years in (options.pole_years, options.lod_years)
        )
        history.check_length(
            max(len(self._pole_days), len(self._lod_days)),
            "the harmonic model",
            "Choose a later origin, a longer file, or shorter windows.",
        )
        self._x, self._y = self._fit_pole()
        days = self._lod_days
        self._ut1_ms = 1e3 * history.ut1_tai_s[-len(days) :]
        lod_ms = history.lod_ms[-len(days) :]
        self._lod_ms = np.where(np.isnan(lod_ms), -np.gradient(self._ut1_ms), lod_ms)
        self._lod = least_squares(harmonic_terms(days, _LOD_CYCLES, False), self._lod_ms)
        self._ut1 = least_squares(harmonic_terms(days, _LOD_CYCLES, True), self._ut1_ms)

    def _fit_pole(self) -> tuple[Floats, Floats]:
        terms = harmonic_terms(self._pole_days, POLE_CYCLES, True)
        x, y = self.history.x_mas[-len(terms) :], self.history.y_mas[-len(terms) :]
        if not self.options.shared_amplitudes:
            return least_squares(terms, x), least_squares(terms, y)
        # Prograde circles: where x has a cos + b sin, y has b cos - a sin.
        to_x, to_y = np.zeros((2, 6, 8))
        to_x[:, :6] = np.eye(6)
        to_y[[0, 1, 2, 3, 4, 5], [6, 7, 3, 2, 5, 4]] = 1, 1, 1, -1, 1, -1
        free = least_squares(np.vstack([terms @ to_x, terms @ to_y]), np.concatenate([x, y]))
        return to_x @ free, to_y @ free

    def predict(self, days: Floats) -> Orientation:
        pole = harmonic_terms(days, POLE_CYCLES, True)
        if self.options.integrate_ut1:
            ut1_ms = self._ut1_ms[-1] - integrated_terms(days, _LOD_CYCLES) @ self._lod
        else:
            ut1_ms = harmonic_terms(days, _LOD_CYCLES, True) @ self._ut1
        lod_ms = harmonic_terms(days, _LOD_CYCLES, False) @ self._lod
        return Orientation(pole @ self._x, pole @ self._y, 1e-3 * ut1_ms, lod_ms)

    def uncertainty(self, days: Floats) -> Orientation:
        """The default model's spread, with this model's distance from it.

        The residuals are far from white, so the formal errors of the fit would be much too small.
        """
        best = ExcitationModel(self.history)
        distance = self.predict(days).columns() - best.predict(days).columns()
        return Orientation(*np.hypot(distance, best.uncertainty(days).columns()))

    def describe(self) -> dict[str, Any]:
        pole, spin = self.predict(self._pole_days), self.predict(self._lod_days)
        misses = {
            "x_mas": pole.x_mas - self.history.x_mas[-len(self._pole_days) :],
            "y_mas": pole.y_mas - self.history.y_mas[-len(self._pole_days) :],
            "lod_ms": spin.lod_ms - self._lod_ms,
            "ut1_ms": 1e3 * spin.ut1_tai_s - self._ut1_ms,
        }
        coefficients = {
            "pole_x_mas": _named(self._x, POLE_CYCLES),
            "pole_y_mas": _named(self._y, POLE_CYCLES),
            "lod_ms": _named(self._lod, _LOD_CYCLES),
            "ut1_tai_ms": {"constant": float(self._ut1_ms[-1])}
            if self.options.integrate_ut1
            else _named(self._ut1, _LOD_CYCLES),
        }
        first_day = min(self._pole_days[0], self._lod_days[0])
        return {
            "window_start": date_of(self.history.last_mjd + first_day).isoformat(),
            "coefficients": coefficients,
            "fit_rms": {name: math.sqrt(np.mean(miss**2)) for name, miss in misses.items()},
        }


def _named(values: Floats, cycles: Sequence[float]) -> dict[str, float]:
    waves = [f"{wave} {each:g}" for each in cycles for wave in ("cos", "sin")]
    names = ["constant", "slope"][: len(values) - len(waves)] + waves
    return dict(zip(names, values.tolist(), strict=True))
