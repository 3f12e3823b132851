"""What navigation hands to guidance and control."""

from typing import Annotated

from astro.compiled import Array, Quaternion, Record, Vector
from telemetry.devices import GYRODYNES, MAGNETORQUERS, THRUSTERS, WHEELS


class Estimate(Record):
    """The vehicle's state as the flight software knows it. Every value is finite."""

    attitude_valid: int
    q: Quaternion
    rate_valid: int
    rate_rad_s: Vector
    orbit_valid: int
    position_m: Vector
    velocity_m_s: Vector
    field_valid: int
    field_time_s: float
    """When the field was measured. It stands still while no clean sample comes."""
    field_t: Vector
    """In body axes."""
    sun_valid: int
    sun: Vector
    """Unit vector in body axes."""
    attitude_sigma_rad: Vector
    """The standard deviation of the attitude's error about each body axis."""
    bias_rad_s: Vector
    bias_sigma_rad_s: Vector
    """Both of the gyro in use."""
    active_gyro: int
    """Its number; zero while the filter has none."""
    wheel_speed_rad_s: Annotated[Array[float], WHEELS]
    gyrodyne_angle_rad: Annotated[Array[float], GYRODYNES]


class Health(Record):
    """Actuators that must no longer be used. All zero is a healthy vehicle."""

    changes: int
    """Counts every change below, so that drivers know when to allocate afresh."""
    wants_safe_mode: int
    wheel_failed: Annotated[Array[int], WHEELS]
    gyrodyne_failed: Annotated[Array[int], GYRODYNES]
    magnetorquer_failed: Annotated[Array[int], MAGNETORQUERS]
    thruster_failed: Annotated[Array[int], THRUSTERS]
