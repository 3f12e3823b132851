"""Sun sensors and star trackers. A blind one still stamps its samples, and marks them invalid."""

import math

from astro.compiled import Quaternion, Record, Vector, kernel
from astro.constants import EARTH_RADIUS_M
from astro.quaternions import from_rotation_vector, multiply, normalise, rotate, unrotate
from astro.vectors import ZERO, add_scaled, dot, norm, scale, unit
from sim.sensors.channel import Channel, new_reading, quantise, quantise_vector, set_up_channel
from sim.sensors.noise import Stream, draw_vector
from sim.settings.sensors import StarTrackerSettings, SunSensorSettings
from telemetry.schedule import Clock, Schedule

ARCSEC_RAD = math.radians(1 / 3600)
# In the penumbra a Sun sensor works while it sees this much of the disc.
LEAST_SUNLIT_FRACTION = 0.5


class SunSensor(Record):
    channel: Channel
    mounting: Quaternion
    axis: Vector
    least_cosine: float
    noise_rad: float
    resolution_rad: float


class StarTracker(Record):
    channel: Channel
    node: int
    mounting: Quaternion
    axis: Vector
    noise_rad: float
    roll_noise_rad: float
    resolution_rad: float
    sun_cosine: float
    earth_exclusion_rad: float
    """Negative if the Earth never blinds it."""
    max_rate_rad_s: float


class View(Record):
    """The Sun and the Earth from the vehicle, in inertial axes."""

    to_sun: Vector
    sunlit_fraction: float
    position_m: Vector


@kernel
def sample_sun_sensor(sensor: SunSensor, clock: Clock, attitude: Quaternion, view: View) -> None:
    reading, noise = new_reading(sensor.channel, clock), draw_vector(sensor.channel.noise)
    sun = unrotate(sensor.mounting, unrotate(attitude, view.to_sun))
    if view.sunlit_fraction < LEAST_SUNLIT_FRACTION or dot(sun, sensor.axis) < sensor.least_cosine:
        reading.valid, reading.vector = 0, ZERO
        return
    across = add_scaled(noise, -dot(noise, sun), sun)
    noisy = unit(add_scaled(sun, sensor.noise_rad, across))
    reading.vector = unit(quantise_vector(noisy, sensor.resolution_rad))


@kernel
def _is_dazzled(tracker: StarTracker, boresight: Vector, view: View) -> bool:
    if view.sunlit_fraction > 0.0 and dot(boresight, view.to_sun) > tracker.sun_cosine:
        return True
    if tracker.earth_exclusion_rad < 0.0:
        return False
    distance = norm(view.position_m)
    limb = math.asin(min(1.0, EARTH_RADIUS_M / distance))
    keep_out = min(math.pi, limb + tracker.earth_exclusion_rad)
    return -dot(boresight, view.position_m) > distance * math.cos(keep_out)


@kernel
def sample_star_tracker(
    tracker: StarTracker, clock: Clock, attitude: Quaternion, rate: Vector, view: View
) -> None:
    reading, noise = new_reading(tracker.channel, clock), draw_vector(tracker.channel.noise)
    mounted, axis = multiply(attitude, tracker.mounting), tracker.axis
    too_fast = dot(rate, rate) > tracker.max_rate_rad_s**2
    if too_fast or _is_dazzled(tracker, rotate(mounted, axis), view):
        reading.valid, reading.q = 0, (0.0, 0.0, 0.0, 0.0)
        return
    more_roll = (tracker.roll_noise_rad - tracker.noise_rad) * dot(noise, axis)
    error = add_scaled(scale(tracker.noise_rad, noise), more_roll, axis)
    w, x, y, z = multiply(mounted, from_rotation_vector(error))
    step = 0.5 * tracker.resolution_rad
    x, y, z = quantise_vector((x, y, z), step)
    reading.q = normalise((quantise(w, step), x, y, z))


def set_up_sun_sensor(
    schedule: Schedule, sensor: SunSensor, settings: SunSensorSettings, stream: Stream
) -> None:
    sensor.take(settings, "axis", "noise_rad", "resolution_rad")
    sensor.mounting = from_rotation_vector(stream.constant(settings.misalignment_rad))
    sees_all = settings.half_angle_rad == math.pi
    sensor.least_cosine = -math.inf if sees_all else math.cos(settings.half_angle_rad)
    set_up_channel(schedule, sensor.channel, settings, stream, draws=3)


def set_up_star_tracker(
    schedule: Schedule, tracker: StarTracker, settings: StarTrackerSettings, stream: Stream
) -> None:
    tracker.axis, tracker.node = settings.axis, settings.node or 0
    tracker.mounting = from_rotation_vector(stream.constant(settings.misalignment_rad))
    tracker.noise_rad = ARCSEC_RAD * settings.noise_arcsec
    roll, earth = settings.roll_noise_arcsec, settings.earth_exclusion_rad
    tracker.roll_noise_rad = tracker.noise_rad if roll is None else ARCSEC_RAD * roll
    tracker.resolution_rad = ARCSEC_RAD * settings.resolution_arcsec
    sun = settings.sun_exclusion_rad
    tracker.sun_cosine = math.cos(sun) if sun else math.inf
    tracker.earth_exclusion_rad = -1.0 if earth is None else earth
    tracker.max_rate_rad_s = settings.max_rate_rad_s or math.inf
    set_up_channel(schedule, tracker.channel, settings, stream, draws=3)
