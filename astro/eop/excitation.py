"""The default model: air, oceans and core as random processes that drive the pole and the day."""

import math
from typing import Any

import numpy as np

from astro.eop.kriging import HISTORY_DAYS, Prediction, Process, System
from astro.eop.series import Orientation, Series, date_of
from astro.eop.tides import tidal_ut1_and_lod_ms
from astro.epochs import Floats

LEAST_DAYS = 730
_CHANDLER = complex(-1 / (100 * 433 / math.pi), math.tau / 433)  # 433 days, with a Q of 100.

# benchmarks/tune_earth_rotation.py sets these from no data later than 2014.
POLE = System(
    (
        Process("noise", 0.585, 0.1),
        Process("weather", 39.3, 2.1, 1.71),
        Process("ten-day waves", 17.2, 8.96, 0, -41.4),
        Process("months", 7.9, 92.7),
        Process("years", 4.7, 636),
        Process("drift", 44.2, 5230, 1400),
        Process("annual prograde", 18.8, 79100, 0, 1),
        Process("annual retrograde", 9.24, 86400, 0, -1),
        Process("semiannual prograde", 3.45, 41800, 0, 2),
        Process("semiannual retrograde", 4.22, 36500, 0, -2),
        Process("terannual prograde", 2.99, 4170, 0, 3),
        Process("terannual retrograde", 3.92, 23100, 0, -3),
    ),
    log_decay=_CHANDLER,
    gain=1 - np.exp(_CHANDLER),
    real=False,
)
"""x - iy in mas. Its excitation is the point that the pole circles."""
SPIN = System(
    (
        Process("noise", 0.00147, 0.1),
        Process("weather", 0.174, 9.29, 1.35),
        Process("intraseasonal", 0.0589, 76.6, 0, 5.46),
        Process("quasi-biennial", 0.0843, 937, 0, 0.448),
        Process("six-year", 0.0534, 17800, 0, 0.186),
        Process("core", 0.538, 1340, 1210),
        Process("annual", 0.228, 724000, 0, 1),
        Process("semiannual", 0.161, 324000, 0, 2),
        Process("terannual", 0.0302, 38200, 0, 3),
    ),
    log_decay=0j,
    gain=-1,
    real=True,
    rate_noise=0.005,
)
"""UT1 in ms, less the tides. Its excitation is the length of day."""


class ExcitationModel:
    """Fitted to a series that ends at the origin. `days` are consecutive and after the origin."""

    name = "default"

    def __init__(self, history: Series) -> None:
        history.check_length(
            LEAST_DAYS, "the default model", "Choose a later origin or a longer file."
        )
        self.history = history
        self._days = days = min(len(history), HISTORY_DAYS + 1)
        ut1_tide, lod_tide = tidal_ut1_and_lod_ms(history.last_mjd + 1 - days, days)
        self._pole = Prediction(POLE, history.x_mas[-days:] - 1j * history.y_mas[-days:])
        self._spin = Prediction(
            SPIN, 1e3 * history.ut1_tai_s[-days:] - ut1_tide, history.lod_ms[-1] - lod_tide[-1]
        )

    def predict(self, days: Floats) -> Orientation:
        pole = self._pole.values(days)
        ut1_tide, lod_tide = tidal_ut1_and_lod_ms(self.history.last_mjd + int(days[0]), len(days))
        # The excitation is a mean over the day before, and LOD is wanted at midnight.
        daily_lod = self._spin.excitation(np.append(np.maximum(days, 1), days[-1] + 1)).real
        return Orientation(
            x_mas=pole.real,
            y_mas=-pole.imag,
            ut1_tai_s=1e-3 * (self._spin.values(days).real + ut1_tide),
            lod_ms=(daily_lod[:-1] + daily_lod[1:]) / 2 + lod_tide,
        )

    def uncertainty(self, days: Floats) -> Orientation:
        pole = np.sqrt(self._pole.filter.response_variance(days) / 2)
        return Orientation(
            x_mas=pole,
            y_mas=pole,
            ut1_tai_s=1e-3 * np.sqrt(self._spin.filter.response_variance(days)),
            lod_ms=np.sqrt(self._spin.filter.excitation_variance(days + 0.5)),
        )

    def describe(self) -> dict[str, Any]:
        """What is fitted is each process's share of the excitation, on the day after the origin."""
        return {
            "window_start": date_of(self.history.last_mjd + 1 - self._days).isoformat(),
            "coefficients": {
                "pole_x_mas": {name: part.real for name, part in self._pole.shares().items()},
                "pole_y_mas": {name: -part.imag for name, part in self._pole.shares().items()},
                "lod_ms": {name: part.real for name, part in self._spin.shares().items()},
            },
        }
