"""The sensors, which fill the frame that the flight software reads."""

from sim.plant import Plant
from sim.sensors.ideal import read_ideal_sensors
from sim.sensors.suite import install_suite
from sim.settings.sensors import SensorSettings, sensor_counts
from telemetry.messages import SensorFrame
from telemetry.schedule import Phase, Schedule

__all__ = ["install_sensors", "sensor_counts"]


def install_sensors(
    schedule: Schedule,
    plant: Plant,
    frame: SensorFrame,
    settings: SensorSettings | None = None,
    seed: int = 0,
) -> None:
    if settings is None:
        schedule.add(Phase.SENSE, read_ideal_sensors.bind(plant, schedule.clock, frame))
    else:
        install_suite(schedule, plant, frame, settings, seed)
