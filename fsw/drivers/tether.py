"""Passes the standing orders on to the tether's reel and cutter."""

from astro.compiled import Record, stage
from astro.vectors import clamp
from telemetry.messages import ActuatorCommand


class TetherDriver(Record):
    max_reel_m_s: float
    reel_m_s: float
    cut: int


@stage
def drive_tether(driver: TetherDriver, command: ActuatorCommand) -> None:
    command.tether_reel_m_s = clamp(driver.reel_m_s, -driver.max_reel_m_s, driver.max_reel_m_s)
    command.tether_cut = driver.cut
