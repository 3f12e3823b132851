"""The greatest body rate and wheel speed of a run, which the log's samples could miss."""

import math
from typing import Any

from astro.compiled import Record, stage
from astro.vectors import dot
from sim.plant import Plant
from telemetry.schedule import Phase, Schedule


class Peaks(Record):
    rate_squared: float
    wheel_speed_rad_s: float


@stage
def track_peaks(plant: Plant, peaks: Peaks) -> None:
    peaks.rate_squared = max(peaks.rate_squared, dot(plant.rate_rad_s, plant.rate_rad_s))
    for index in range(plant.wheels.count):
        speed = abs(plant.wheels.units[index].speed_rad_s)
        peaks.wheel_speed_rad_s = max(peaks.wheel_speed_rad_s, speed)


def install_peaks(schedule: Schedule, plant: Plant) -> None:
    peaks = Peaks()
    schedule.add(Phase.RECORD, track_peaks.bind(plant, peaks))

    def figures() -> dict[str, Any]:
        found = {"peak_rate_deg_s": math.degrees(math.sqrt(peaks.rate_squared))}
        if plant.wheels.count:
            found["peak_wheel_speed_rpm"] = peaks.wheel_speed_rad_s * 30 / math.pi
        return found

    schedule.figures.append(figures)
