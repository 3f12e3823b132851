"""The estimate for ideal sensors: what they say."""

from astro.compiled import Record, stage
from fsw.navigation.estimate import Estimate
from telemetry.messages import SensorFrame


class Fitted(Record):
    wheels: int
    gyrodynes: int


@stage
def believe_sensors(fitted: Fitted, frame: SensorFrame, estimate: Estimate) -> None:
    estimate.attitude_valid, estimate.q = frame.star_tracker_valid[0], frame.star_tracker_q[0]
    estimate.rate_valid, estimate.rate_rad_s = frame.gyro_valid[0], frame.gyro_rate_rad_s[0]
    estimate.orbit_valid, estimate.position_m = frame.gnss_valid[0], frame.gnss_position_m[0]
    estimate.velocity_m_s = frame.gnss_velocity_m_s[0]
    estimate.field_valid, estimate.field_t = (
        frame.magnetometer_valid[0],
        frame.magnetometer_field_t[0],
    )
    estimate.field_time_s = frame.magnetometer_time_s[0]
    estimate.sun_valid, estimate.sun = frame.sun_sensor_valid[0], frame.sun_sensor_direction[0]
    for index in range(fitted.wheels):
        estimate.wheel_speed_rad_s[index] = frame.wheel_speed_rad_s[index]
    for index in range(fitted.gyrodynes):
        estimate.gyrodyne_angle_rad[index] = frame.gyrodyne_angle_rad[index]
