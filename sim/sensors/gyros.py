"""Rate gyros: reading = (1 + scale) (rate in the gyro's axes) + bias + white noise."""

import math
from typing import Annotated

from astro.compiled import Array, Quaternion, Record, Vector, kernel
from astro.quaternions import from_rotation_vector, unrotate
from astro.vectors import add, add_scaled, clamp, scale
from sim.sensors.channel import Channel, new_reading, quantise_vector, set_up_channel
from sim.sensors.noise import Stream, draw_vector
from sim.settings.sensors import GyroSettings
from telemetry.devices import GYROS
from telemetry.schedule import Clock, Schedule

HOUR_S = 3600.0


class GyroTruth(Record):
    gyro_bias_rad_s: Annotated[Array[Vector], GYROS]


class Gyro(Record):
    channel: Channel
    node: int
    mounting: Quaternion
    scale_error: Vector
    bias_rad_s: Vector
    # Standard deviations in one sample.
    noise_rad_s: float
    bias_step_rad_s: float
    range_rad_s: float
    resolution_rad_s: float


@kernel
def sample_gyro(gyro: Gyro, clock: Clock, rate: Vector) -> None:
    noise, error, limit = gyro.channel.noise, gyro.scale_error, gyro.range_rad_s
    gyro.bias_rad_s = add_scaled(gyro.bias_rad_s, gyro.bias_step_rad_s, draw_vector(noise))
    x, y, z = unrotate(gyro.mounting, rate)
    sensed = add((x + error[0] * x, y + error[1] * y, z + error[2] * z), gyro.bias_rad_s)
    sensed = add_scaled(sensed, gyro.noise_rad_s, draw_vector(noise))
    x, y, z = quantise_vector(sensed, gyro.resolution_rad_s)
    reading = new_reading(gyro.channel, clock)
    reading.vector = clamp(x, -limit, limit), clamp(y, -limit, limit), clamp(z, -limit, limit)


def set_up_gyro(schedule: Schedule, gyro: Gyro, settings: GyroSettings, stream: Stream) -> None:
    gyro.node = settings.node or 0
    gyro.mounting = from_rotation_vector(stream.constant(settings.misalignment_rad))
    gyro.scale_error = scale(1e-6, stream.constant(settings.scale_error_ppm))
    gyro.bias_rad_s = scale(math.radians(1) / HOUR_S, stream.constant(settings.bias_deg_h))
    set_up_channel(schedule, gyro.channel, settings, stream, draws=6)
    interval_h = gyro.channel.cycles_per_sample * schedule.clock.period_s / HOUR_S
    noise_deg_h = settings.angle_random_walk_deg_sqrt_h / math.sqrt(interval_h)
    step_deg_h = settings.rate_random_walk_deg_h_sqrt_h * math.sqrt(interval_h)
    gyro.noise_rad_s = math.radians(noise_deg_h) / HOUR_S
    gyro.bias_step_rad_s = math.radians(step_deg_h) / HOUR_S
    gyro.range_rad_s = settings.range_rad_s or math.inf
    gyro.resolution_rad_s = settings.resolution_rad_s
