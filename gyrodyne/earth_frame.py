"""Brings in the Earth's measured rotation, for the scenarios that depend on it."""

from typing import TYPE_CHECKING, TypeVar

from astro.settings import SettingError
from sim.ephemeris import use_earth_fixed_frame
from sim.plant import Plant
from telemetry.schedule import Schedule

if TYPE_CHECKING:
    from gyrodyne.settings import ScenarioSettings

Scenario = TypeVar("Scenario", bound="ScenarioSettings")


def _depends_on_earth_frame(settings: "ScenarioSettings") -> bool:
    sensors, software = settings.sensors, settings.fsw
    if settings.environment.harmonic_degree or (sensors and sensors.gnss):
        return True
    sites = [order.ground_target for order in (*software.sequence, *settings.commands)]
    return any([software.ground_target, *sites])


def with_upload(settings: Scenario) -> Scenario:
    """The scenario with the flight software's Earth-rotation coefficients written out."""
    if not _depends_on_earth_frame(settings):
        return settings
    try:
        rotation = settings.fsw.earth_rotation.uploaded(settings.epoch)
    except SettingError as error:
        raise SettingError(f"fsw.earth_rotation.{error.key}", error.cause) from None
    software = settings.fsw.model_copy(update={"earth_rotation": rotation})
    return settings.model_copy(update={"fsw": software})


def install_earth_frame(schedule: Schedule, settings: "ScenarioSettings", plant: Plant) -> None:
    if _depends_on_earth_frame(settings):
        use_earth_fixed_frame(schedule, plant.environment.sky, settings.epoch)
