"""Scores a model by forecasting from the first of every month and comparing with what happened."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from astro.eop.harmonic import Harmonic
from astro.eop.series import Series, date_of, mjd_of
from astro.epochs import Floats
from astro.errors import InputError
from gyrodyne.eop.fitting import HORIZONS, DataFile, Day, checked_days, fitted, load_series

MOST_HORIZON_DAYS = 3653
_FIRST_UNSEEN = "2015-01-01"
"""The default model was tuned on earlier data alone."""
_QUANTITIES = {"pole_mas": (0, 1), "ut1_ms": (2,), "lod_ms": (3,)}


@dataclass(frozen=True)
class Trials:
    """Arrays by origin, by x, y, UT1-TAI and LOD in mas and ms, and by day ahead from 1."""

    origins: Floats
    forecast: Floats
    sigma: Floats
    truth: Floats
    """NaN beyond the data."""

    def periods(self) -> dict[str, "Trials"]:
        unseen = self.origins >= mjd_of(_FIRST_UNSEEN)
        parts = [self]
        if unseen.any() and not unseen.all():
            parts += [
                Trials(*(array[rows] for array in vars(self).values()))
                for rows in (~unseen, unseen)
            ]
        return {part.years(): part for part in parts}

    def years(self) -> str:
        first, last = (date_of(origin).year for origin in self.origins[[0, -1]])
        return str(first) if first == last else f"{first}-{last}"

    def statistics(self, quantity: str) -> tuple[Floats, Floats, Floats]:
        """By day ahead: RMS error, RMS stated error, and the share of errors within two sigma."""
        parts = list(_QUANTITIES[quantity])
        error, sigma = (self.forecast - self.truth)[:, parts], self.sigma[:, parts]
        known = np.isfinite(error)
        count = np.where(known.any(axis=(0, 1)), known[:, 0].sum(axis=0), np.nan)

        def mean(values: Floats) -> Floats:
            means: Floats = np.where(known, values, 0.0).sum(axis=(0, 1)) / count
            return means

        within = mean((abs(error) <= 2 * sigma).astype(float)) / len(parts)
        return np.sqrt(mean(error**2)), np.sqrt(mean(sigma**2)), within


class Score:
    """`summary` holds what `gyrodyne eop score --json` prints."""

    def __init__(self, summary: dict[str, Any], trials: Trials) -> None:
        self.summary, self._trials = summary, trials

    def write_page(self, path: str | os.PathLike[str]) -> None:
        """Plot forecast against truth, and error against horizon, in one HTML file."""
        from gyrodyne.eop.page import score_page

        score_page(self.summary, self._trials).write(path)


def score(
    first: Day = "2005-01-01",
    last: Day = "2024-12-01",
    *,
    horizons: Sequence[int] = HORIZONS,
    model: str | Harmonic = "default",
    data: DataFile = None,
) -> Score:
    """RMS errors over origins on the first of each month from `first` to `last`.

    Origins before and after the start of 2015 are also reported apart. Raises InputError.
    """
    horizons = sorted({checked_days(days, "horizon") for days in horizons})
    if not horizons or horizons[-1] > MOST_HORIZON_DAYS:
        raise InputError(f"horizon: give one or more, of at most {MOST_HORIZON_DAYS} days.")
    series = load_series(data)
    origins = _origins(series, mjd_of(first, "first"), mjd_of(last, "last"))
    ahead = np.arange(1.0, horizons[-1] + 1)
    arrays = np.empty((3, len(origins), 4, len(ahead)))
    for index, origin in enumerate(origins):
        each = fitted(series, origin, model)
        truth = series.at(origin + ahead).columns()
        truth[:, origin + ahead > series.last_mjd] = np.nan
        arrays[:, index] = each.predict(ahead).columns(), each.uncertainty(ahead).columns(), truth
    arrays[:, :, 2] *= 1e3
    trials = Trials(np.array(origins, dtype=float), *arrays)
    summary = {
        "model": each.name,
        "data": series.source,
        "origins": len(origins),
        "errors": [
            row for name, part in trials.periods().items() for row in _rows(name, part, horizons)
        ],
    }
    return Score(summary, trials)


def _origins(series: Series, first: int, last: int) -> list[int]:
    series.check_covers(first, "The first origin")
    series.check_covers(last, "The last origin")
    origins = [mjd for mjd in range(first, last + 1) if date_of(mjd).day == 1]
    if not origins:
        raise InputError(
            f"No month begins from {date_of(first)} to {date_of(last)}, so there is no origin. "
            "Give the earlier date first, and a wider span."
        )
    return origins


def _rows(period: str, trials: Trials, horizons: Sequence[int]) -> list[dict[str, Any]]:
    """`origins` counts those that have a truth so far ahead."""
    statistics = {quantity: trials.statistics(quantity) for quantity in _QUANTITIES}
    rows = []
    for days in horizons:
        count = int(np.isfinite(trials.truth[:, 0, days - 1]).sum())
        row: dict[str, Any] = {"period": period, "days": days, "origins": count}
        for quantity, curves in statistics.items():
            stem, unit = quantity.split("_")
            names = quantity, f"{stem}_sigma_{unit}", f"{stem}_within_2_sigma"
            for name, curve in zip(names, curves, strict=True):
                row[name] = float(curve[days - 1]) if np.isfinite(curve[days - 1]) else None
        rows.append(row)
    return rows


SCORE_HEADER = {
    "period": "Period",
    "days": "Days",
    "origins": "Origins",
    "pole_mas": "Pole, mas",
    "pole_sigma_mas": "stated",
    "ut1_ms": "UT1, ms",
    "ut1_sigma_ms": "stated",
    "lod_ms": "LOD, ms",
    "lod_sigma_ms": "stated",
}
