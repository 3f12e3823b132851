"""Puts navigation on a schedule."""

from fsw.bus import Bus
from fsw.navigation.direct import Fitted, believe_sensors
from fsw.settings import FlightSettings
from telemetry.devices import GYRODYNES, WHEELS
from telemetry.schedule import Action, Phase, Schedule


def install_navigation(
    schedule: Schedule, settings: FlightSettings, bus: Bus, estimator: Action | None = None
) -> None:
    """`estimator`, if given, fills `bus.estimate` in place of the built-in one."""
    devices = schedule.devices
    fitted = Fitted(wheels=devices.get(WHEELS.name, 0), gyrodynes=devices.get(GYRODYNES.name, 0))
    schedule.add(Phase.THINK, believe_sensors.bind(fitted, bus.frame, bus.estimate))
    if estimator is not None:
        schedule.add(Phase.THINK, estimator)
    schedule.log("estimate", bus.estimate)
