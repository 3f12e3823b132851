"""The estimate for ideal sensors: what they say, unless it is missing or not finite."""

import math

from astro.compiled import Record, stage
from astro.quaternions import vector_part
from astro.vectors import add, is_finite
from fsw.navigation.estimate import Estimate
from telemetry.messages import SensorFrame


class Fitted(Record):
    wheels: int
    gyrodynes: int


@stage
def believe_sensors(fitted: Fitted, frame: SensorFrame, estimate: Estimate) -> None:
    q, rate = frame.star_tracker_q[0], frame.gyro_rate_rad_s[0]
    position, velocity = frame.gnss_position_m[0], frame.gnss_velocity_m_s[0]
    field, sun = frame.magnetometer_field_t[0], frame.sun_sensor_direction[0]
    is_whole = math.isfinite(q[0]) and is_finite(vector_part(q))
    estimate.attitude_valid = frame.star_tracker_valid[0] != 0 and is_whole
    estimate.rate_valid = frame.gyro_valid[0] != 0 and is_finite(rate)
    estimate.orbit_valid = frame.gnss_valid[0] != 0 and is_finite(add(position, velocity))
    estimate.field_valid = frame.magnetometer_valid[0] != 0 and is_finite(field)
    estimate.sun_valid = frame.sun_sensor_valid[0] != 0 and is_finite(sun)
    if estimate.attitude_valid:
        estimate.q = q
    if estimate.rate_valid:
        estimate.rate_rad_s = rate
    if estimate.orbit_valid:
        estimate.position_m, estimate.velocity_m_s = position, velocity
    if estimate.field_valid:
        estimate.field_t, estimate.field_time_s = field, frame.magnetometer_time_s[0]
    if estimate.sun_valid:
        estimate.sun = sun
    if not frame.valid:
        return
    for index in range(fitted.wheels):
        if math.isfinite(frame.wheel_speed_rad_s[index]):
            estimate.wheel_speed_rad_s[index] = frame.wheel_speed_rad_s[index]
    for index in range(fitted.gyrodynes):
        if math.isfinite(frame.gyrodyne_angle_rad[index]):
            estimate.gyrodyne_angle_rad[index] = frame.gyrodyne_angle_rad[index]
