"""The sensors of a `[sensors]` table, read into the frame."""

from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel, stage
from astro.quaternions import unrotate
from sim.environment import magnetic_field, sunlight
from sim.plant import Plant
from sim.sensors.channel import is_due, latest
from sim.sensors.gnss import Receiver, sample_receiver, set_up_receiver
from sim.sensors.gyros import Gyro, GyroTruth, sample_gyro, set_up_gyro
from sim.sensors.magnetometers import Magnetometer, sample_magnetometer, set_up_magnetometer
from sim.sensors.noise import Stream
from sim.sensors.optical import (
    StarTracker,
    SunSensor,
    View,
    sample_star_tracker,
    sample_sun_sensor,
    set_up_star_tracker,
    set_up_sun_sensor,
)
from sim.sensors.shafts import Shaft, read_shaft, set_up_shaft
from sim.settings.sensors import SensorSettings
from sim.structure.nodes import node_attitude, node_rate
from telemetry.devices import (
    GNSS_RECEIVERS,
    GYRODYNES,
    GYROS,
    MAGNETOMETERS,
    STAR_TRACKERS,
    SUN_SENSORS,
    WHEELS,
)
from telemetry.messages import SensorFrame
from telemetry.schedule import Clock, Phase, Schedule


class Suite(Record):
    gyro_count: int
    magnetometer_count: int
    sun_sensor_count: int
    star_tracker_count: int
    receiver_count: int
    gyros: Annotated[Array[Gyro], GYROS]
    magnetometers: Annotated[Array[Magnetometer], MAGNETOMETERS]
    sun_sensors: Annotated[Array[SunSensor], SUN_SENSORS]
    star_trackers: Annotated[Array[StarTracker], STAR_TRACKERS]
    receivers: Annotated[Array[Receiver], GNSS_RECEIVERS]
    tachometers: Annotated[Array[Shaft], WHEELS]
    encoders: Annotated[Array[Shaft], GYRODYNES]
    outlook: View
    outlook_cycle: int


@kernel
def _view(suite: Suite, plant: Plant, clock: Clock) -> View:
    view = suite.outlook
    if suite.outlook_cycle != clock.cycle:
        suite.outlook_cycle, view.position_m = clock.cycle, plant.state.position_m
        light = sunlight(plant.environment, clock.time_s, view.position_m)
        view.to_sun, _, view.sunlit_fraction = light
    return view


@kernel
def _rate_at(plant: Plant, node: int) -> Vector:
    """Nodes are counted from 1 here, and zero is the hub."""
    return node_rate(plant, node - 1) if node else plant.rate_rad_s


@kernel
def _read_gyros(
    suite: Suite, plant: Plant, clock: Clock, frame: SensorFrame, truth: GyroTruth
) -> None:
    for index in range(suite.gyro_count):
        gyro = suite.gyros[index]
        if is_due(gyro.channel, clock):
            sample_gyro(gyro, clock, _rate_at(plant, gyro.node))
            truth.gyro_bias_rad_s[index] = gyro.bias_rad_s
        reading = latest(gyro.channel, clock)
        frame.gyro_valid[index], frame.gyro_time_s[index] = reading.valid, reading.time_s
        frame.gyro_rate_rad_s[index] = reading.vector


@kernel
def _read_magnetometers(suite: Suite, plant: Plant, clock: Clock, frame: SensorFrame) -> None:
    for index in range(suite.magnetometer_count):
        sensor, state = suite.magnetometers[index], plant.state
        if is_due(sensor.channel, clock):
            field = unrotate(
                state.attitude, magnetic_field(plant.environment, state.position_m, 1.0)
            )
            sample_magnetometer(sensor, clock, field, plant.magnetorquers)
        reading = latest(sensor.channel, clock)
        frame.magnetometer_valid[index] = reading.valid
        frame.magnetometer_time_s[index] = reading.time_s
        frame.magnetometer_field_t[index] = reading.vector


@kernel
def _read_sun_sensors(suite: Suite, plant: Plant, clock: Clock, frame: SensorFrame) -> None:
    for index in range(suite.sun_sensor_count):
        sensor = suite.sun_sensors[index]
        if is_due(sensor.channel, clock):
            sample_sun_sensor(sensor, clock, plant.state.attitude, _view(suite, plant, clock))
        reading = latest(sensor.channel, clock)
        frame.sun_sensor_valid[index] = reading.valid
        frame.sun_sensor_time_s[index] = reading.time_s
        frame.sun_sensor_direction[index] = reading.vector


@kernel
def _read_star_trackers(suite: Suite, plant: Plant, clock: Clock, frame: SensorFrame) -> None:
    for index in range(suite.star_tracker_count):
        tracker = suite.star_trackers[index]
        if is_due(tracker.channel, clock):
            node = tracker.node
            attitude = node_attitude(plant, node - 1) if node else plant.state.attitude
            rate = _rate_at(plant, node)
            sample_star_tracker(tracker, clock, attitude, rate, _view(suite, plant, clock))
        reading = latest(tracker.channel, clock)
        frame.star_tracker_valid[index] = reading.valid
        frame.star_tracker_time_s[index] = reading.time_s
        frame.star_tracker_q[index] = reading.q


@kernel
def _read_receivers(suite: Suite, plant: Plant, clock: Clock, frame: SensorFrame) -> None:
    for index in range(suite.receiver_count):
        receiver, state, sky = suite.receivers[index], plant.state, plant.environment.sky
        if is_due(receiver.channel, clock):
            sample_receiver(receiver, clock, sky, state.position_m, state.velocity_m_s)
        reading = latest(receiver.channel, clock)
        frame.gnss_valid[index], frame.gnss_time_s[index] = reading.valid, reading.time_s
        frame.gnss_position_m[index] = reading.vector
        frame.gnss_velocity_m_s[index] = reading.velocity_m_s


@stage
def read_sensors(
    suite: Suite, plant: Plant, clock: Clock, frame: SensorFrame, truth: GyroTruth
) -> None:
    """It writes the whole frame in every cycle, since faults then alter it."""
    frame.time_s, frame.cycle, frame.valid = clock.time_s, clock.cycle, 1
    _read_gyros(suite, plant, clock, frame, truth)
    _read_magnetometers(suite, plant, clock, frame)
    _read_sun_sensors(suite, plant, clock, frame)
    _read_star_trackers(suite, plant, clock, frame)
    _read_receivers(suite, plant, clock, frame)
    for index in range(plant.wheels.count):
        speed = plant.wheels.units[index].speed_rad_s
        frame.wheel_speed_rad_s[index] = read_shaft(suite.tachometers[index], clock, speed)
    for index in range(plant.gyrodynes.count):
        angle = plant.state.gyrodyne_angle_rad[index]
        frame.gyrodyne_angle_rad[index] = read_shaft(suite.encoders[index], clock, angle)
    for index in range(plant.magnetorquers.count):
        frame.magnetorquer_dipole_a_m2[index] = plant.magnetorquers.units[index].coil.value


def install_suite(
    schedule: Schedule, plant: Plant, frame: SensorFrame, settings: SensorSettings, seed: int
) -> None:
    suite = Suite(
        gyro_count=len(settings.gyros),
        magnetometer_count=len(settings.magnetometers),
        sun_sensor_count=len(settings.sun_sensors),
        star_tracker_count=len(settings.star_trackers),
        receiver_count=len(settings.gnss),
        outlook_cycle=-1,
    )
    wheels, gyrodynes = (schedule.devices.get(kind.name, 0) for kind in (WHEELS, GYRODYNES))
    groups = (
        (GYROS, set_up_gyro, suite.gyros, settings.gyros),
        (MAGNETOMETERS, set_up_magnetometer, suite.magnetometers, settings.magnetometers),
        (SUN_SENSORS, set_up_sun_sensor, suite.sun_sensors, settings.sun_sensors),
        (STAR_TRACKERS, set_up_star_tracker, suite.star_trackers, settings.star_trackers),
        (GNSS_RECEIVERS, set_up_receiver, suite.receivers, settings.gnss),
        (WHEELS, set_up_shaft, suite.tachometers, [settings.tachometers] * wheels),
        (GYRODYNES, set_up_shaft, suite.encoders, [settings.gimbal_encoders] * gyrodynes),
    )
    for kind, set_up, units, fitted in groups:
        for index, each in enumerate(fitted):
            set_up(schedule, units[index], each, Stream(seed, kind.name, index))  # type: ignore[arg-type]
    truth = GyroTruth()
    schedule.add(Phase.SENSE, read_sensors.bind(suite, plant, schedule.clock, frame, truth))
    if settings.gyros:
        schedule.log("gyro_truth", truth)
