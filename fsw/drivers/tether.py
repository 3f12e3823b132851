"""Passes the standing orders on to the tether's reel and cutter."""

from astro.compiled import Record, stage
from fsw.drivers.command import within_limit
from fsw.guidance import Guidance
from fsw.modes import Regime
from telemetry.messages import ActuatorCommand


class TetherDriver(Record):
    max_reel_m_s: float
    reel_m_s: float
    cut: int


@stage
def drive_tether(driver: TetherDriver, guidance: Guidance, command: ActuatorCommand) -> None:
    speed = 0.0 if guidance.regime == Regime.COAST else driver.reel_m_s
    command.tether_reel_m_s = within_limit(speed, driver.max_reel_m_s)
    command.tether_cut = driver.cut
