"""All that passes between the plant and the flight software in a cycle."""

from typing import Annotated

from astro.compiled import Array, Quaternion, Record, Vector
from telemetry.devices import (
    GNSS_RECEIVERS,
    GYRODYNES,
    GYROS,
    MAGNETOMETERS,
    MAGNETORQUERS,
    STAR_TRACKERS,
    SUN_SENSORS,
    THRUSTERS,
    WHEELS,
)


class SensorFrame(Record):
    """The latest sample of every sensor, with vectors and attitudes in body axes.

    A sensor's `time_s` is when its sample was taken, so it changes only with a new sample. A frame
    that went missing still ticks `cycle` and `time_s`, with `valid` zero.
    """

    time_s: float
    cycle: int
    valid: int
    gyro_valid: Annotated[Array[int], GYROS]
    gyro_time_s: Annotated[Array[float], GYROS]
    gyro_rate_rad_s: Annotated[Array[Vector], GYROS]
    magnetometer_valid: Annotated[Array[int], MAGNETOMETERS]
    magnetometer_time_s: Annotated[Array[float], MAGNETOMETERS]
    magnetometer_field_t: Annotated[Array[Vector], MAGNETOMETERS]
    sun_sensor_valid: Annotated[Array[int], SUN_SENSORS]
    sun_sensor_time_s: Annotated[Array[float], SUN_SENSORS]
    sun_sensor_direction: Annotated[Array[Vector], SUN_SENSORS]
    star_tracker_valid: Annotated[Array[int], STAR_TRACKERS]
    star_tracker_time_s: Annotated[Array[float], STAR_TRACKERS]
    star_tracker_q: Annotated[Array[Quaternion], STAR_TRACKERS]
    gnss_valid: Annotated[Array[int], GNSS_RECEIVERS]
    gnss_time_s: Annotated[Array[float], GNSS_RECEIVERS]
    gnss_position_m: Annotated[Array[Vector], GNSS_RECEIVERS]
    gnss_velocity_m_s: Annotated[Array[Vector], GNSS_RECEIVERS]
    wheel_speed_rad_s: Annotated[Array[float], WHEELS]
    gyrodyne_angle_rad: Annotated[Array[float], GYRODYNES]
    magnetorquer_dipole_a_m2: Annotated[Array[float], MAGNETORQUERS]


class ActuatorCommand(Record):
    """The answer to the frame of the same `cycle`. It holds until the next; all zero is safe."""

    cycle: int
    wheel_torque_nm: Annotated[Array[float], WHEELS]
    magnetorquer_dipole_a_m2: Annotated[Array[float], MAGNETORQUERS]
    gyrodyne_rate_rad_s: Annotated[Array[float], GYRODYNES]
    thruster_on_time_s: Annotated[Array[float], THRUSTERS]
    tether_reel_m_s: float
    tether_cut: int
    wheel_off: int
    magnetorquer_off: int
    gyrodyne_off: int
    thruster_off: int
    """Bit k set: unit k + 1 has its power or propellant cut, which also stops a runaway."""
