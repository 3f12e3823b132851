"""The gyrodyne driver."""

from typing import Annotated

from astro.compiled import Array, Record, stage
from astro.vectors import clamp
from fsw.guidance import Guidance
from fsw.modes import Mode
from telemetry.devices import GYRODYNES
from telemetry.messages import ActuatorCommand


class GyrodyneDriver(Record):
    count: int
    max_rate_rad_s: Annotated[Array[float], GYRODYNES]
    ordered_rad_s: Annotated[Array[float], GYRODYNES]


@stage
def drive_gyrodynes(driver: GyrodyneDriver, guidance: Guidance, command: ActuatorCommand) -> None:
    for index in range(driver.count):
        limit = driver.max_rate_rad_s[index] if guidance.mode == Mode.MANUAL else 0.0
        command.gyrodyne_rate_rad_s[index] = clamp(driver.ordered_rad_s[index], -limit, limit)
