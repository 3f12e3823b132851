"""Makes the flight software's sensor frames out of imported samples."""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from astro.epochs import Floats
from astro.errors import InputError
from telemetry.columns import columns_of, row_dtype
from telemetry.messages import SensorFrame
from telemetry.reader import Log, contents_of
from telemetry.schedule import Schedule

STALE_AFTER_INTERVALS = 3.0
"""A sensor that has been silent for so many of its usual intervals is marked invalid."""
_CYCLES_A_BLOCK = 2048
_ROUNDING_S = 1e-6
_SENSOR = re.compile(r"(gyro|magnetometer|sun_sensor|star_tracker|gnss)_\d+")


def sample_rates_hz(log: Log) -> dict[str, float | None]:
    """The usual rate of each imported sensor, such as `gyro_1`; None if it has a single sample."""
    rows, rates = log["sensors"], dict[str, float | None]()
    for name in log.units("sensors"):
        if match := _SENSOR.match(name):
            steps = np.diff(rows["time_s"][np.isfinite(rows[name])])
            rates[match[0]] = 1 / float(np.median(steps)) if len(steps) else None
    return rates


class ImportedFrames:
    """Each frame holds every sensor's latest sample. The log's time zero is at `offset_s`."""

    def __init__(self, log: Log, schedule: Schedule, offset_s: float) -> None:
        self._clock = schedule.clock
        self._columns = [column for column, _ in columns_of(SensorFrame, schedule.devices)]
        self.names = [column.name for column in self._columns]
        self._samples: dict[str, tuple[list[str], Floats, Floats]] = {}
        rows, source = log["sensors"], contents_of(log).name
        given = list(log.units("sensors"))[1:]
        for unit in dict.fromkeys(match[0] for name in given if (match := _SENSOR.match(name))):
            if f"{unit}_valid" not in self.names:
                raise InputError(
                    f"{source}: has {unit}, but the scenario's [sensors] do not. Add it."
                )
            own = [name for name in self.names if name.startswith(f"{unit}_")]
            needed = [name for name in own if name not in (f"{unit}_valid", f"{unit}_time_s")]
            if missing := [name for name in needed if name not in given]:
                raise InputError(f"{source}: lacks {', '.join(missing)}. Add them to the map.")
            self._keep(unit, needed, rows, offset_s)
        if "truth" in log:  # Wheel speeds, gimbal angles and dipoles are imported there.
            rows = log["truth"]
            for name in set(self.names) & set(log.units("truth")) - {"time_s"}:
                self._keep(name, [name], rows, offset_s)

    def blocks(self) -> Iterator[tuple[int, NDArray[np.void]]]:
        clock, dtype = self._clock, row_dtype(self._columns)
        lives_s = {unit: self._life_s(times) for unit, (_, times, _) in self._samples.items()}
        for first in range(0, clock.last_cycle + 1, _CYCLES_A_BLOCK):
            cycles = np.arange(first, min(first + _CYCLES_A_BLOCK, clock.last_cycle + 1))
            frames, now_s = np.zeros(len(cycles), dtype), cycles / clock.control_hz
            frames["time_s"], frames["cycle"], frames["valid"] = now_s, cycles, 1
            for unit, (names, times, values) in self._samples.items():
                latest = np.searchsorted(times, now_s + _ROUNDING_S, "right") - 1
                has_begun, latest = latest >= 0, np.maximum(latest, 0)
                for name, column in zip(names, values[latest].T, strict=True):
                    frames[name] = column
                if f"{unit}_valid" in self.names:
                    frames[f"{unit}_time_s"] = np.minimum(times[latest], now_s)
                    frames[f"{unit}_valid"] = has_begun & (now_s - times[latest] <= lives_s[unit])
            yield first, frames

    def _keep(self, unit: str, names: list[str], rows: NDArray[np.void], offset_s: float) -> None:
        values = np.column_stack([rows[name] for name in names])
        whole = np.isfinite(values).all(axis=1)
        if unit.startswith(("sun_sensor", "gnss", "magnetometer_")):
            whole &= values.any(axis=1)  # Telemetry often says "nothing seen" with zeros.
        values = values[whole]
        if unit.startswith("sun_sensor"):
            values /= np.linalg.norm(values, axis=1, keepdims=True)
        if whole.any():
            self._samples[unit] = names, rows["time_s"][whole] + offset_s, values

    def _life_s(self, times: Floats) -> float:
        usual_s = float(np.median(np.diff(times))) if len(times) > 1 else -math.inf
        return STALE_AFTER_INTERVALS * max(usual_s, self._clock.period_s)
