"""The sensors, which fill the frame that the flight software reads."""

from sim.plant import Plant
from sim.sensors.ideal import read_ideal_sensors
from telemetry.devices import GNSS_RECEIVERS, GYROS, MAGNETOMETERS, STAR_TRACKERS, SUN_SENSORS
from telemetry.messages import SensorFrame
from telemetry.schedule import Phase, Schedule


def sensor_counts() -> dict[str, int]:
    kinds = (GYROS, MAGNETOMETERS, SUN_SENSORS, STAR_TRACKERS, GNSS_RECEIVERS)
    return {kind.name: 1 for kind in kinds}


def install_sensors(schedule: Schedule, plant: Plant, frame: SensorFrame) -> None:
    schedule.add(Phase.SENSE, read_ideal_sensors.bind(plant, schedule.clock, frame))
