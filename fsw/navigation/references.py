"""Star trackers, magnetometers and Sun sensors: their samples, as measurements for the filter."""

import math

from astro.compiled import Matrix, Quaternion, Record, Vector, kernel
from astro.quaternions import (
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
    turn_between,
    unrotate,
)
from astro.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO_MATRIX,
    add_diagonal,
    add_outer,
    add_scaled,
    cross,
    dot,
    norm,
    scale,
    subtract,
    unit,
)
from fsw.navigation.covariance import Blocks, Measurement, mean_of, total_variance
from fsw.navigation.ephemeris import Ephemeris, model_field, sun_direction
from fsw.navigation.findings import Device, Findings, subject_of
from fsw.navigation.mekf import Filter, attitude_variance
from fsw.navigation.sensors import (
    KnownMagnetometer,
    KnownSampling,
    KnownStarTracker,
    KnownSunSensor,
)
from fsw.navigation.watch import (
    Watch,
    padded,
    repeat_limit,
    sample_variance,
    screen,
    set_up_watch,
    unpadded,
)
from telemetry.messages import SensorFrame

ARCSEC_RAD = math.radians(1 / 3600)
NANOTESLA_T = 1e-9
STRONGEST_FIELD_T = 1e-2
# What the on-board models and the arithmetic add even to a perfect sensor.
LEAST_TRACKER_VARIANCE = (0.5 * ARCSEC_RAD) ** 2
LEAST_SUN_VARIANCE = math.radians(0.02) ** 2
LEAST_FIELD_SHARE = 5e-4

_IDENTITY: Matrix = (X_AXIS, Y_AXIS, Z_AXIS)


class Reference(Record):
    watch: Watch
    device: int
    index: int
    block: int
    noise: Matrix
    variance: float
    """The greatest in `noise`."""
    clean_below_a_m2: float
    # A sample waits here until the gyro's samples have caught up with it.
    is_waiting: int
    waiting_s: float
    waiting: Quaternion
    compared_s: float
    # Of the last comparison: the length of its vector, and its standard deviation as an angle.
    length: float
    sigma_rad: float


@kernel
def screen_reference(sensor: Reference, findings: Findings, frame: SensorFrame) -> None:
    index = sensor.index
    if sensor.device == Device.STAR_TRACKER:
        valid, stamp_s = frame.star_tracker_valid[index], frame.star_tracker_time_s[index]
        values = frame.star_tracker_q[index]
    elif sensor.device == Device.SUN_SENSOR:
        valid, stamp_s = frame.sun_sensor_valid[index], frame.sun_sensor_time_s[index]
        values = padded(frame.sun_sensor_direction[index])
    else:
        valid, stamp_s = frame.magnetometer_valid[index], frame.magnetometer_time_s[index]
        values = padded(frame.magnetometer_field_t[index])
    squared = dot(unpadded(values), unpadded(values)) + values[3] ** 2
    is_field = sensor.device == Device.MAGNETOMETER
    size = squared * (1.0 / STRONGEST_FIELD_T**2) if is_field else 2.0 * abs(squared - 1.0)
    screen(sensor.watch, findings, valid, stamp_s, values, size)


@kernel
def error_variance(sensor: Reference, mekf: Filter) -> float:
    """Of a sample on one axis: its noise, and what is unknown of the sensor's constant error."""
    return sensor.variance + (
        total_variance(mekf.errors, sensor.block) / 3.0 if sensor.block else 0.0
    )


@kernel
def _crossing(a: Vector) -> Matrix:
    """The matrix that takes b to a x b."""
    return cross(X_AXIS, a), cross(Y_AXIS, a), cross(Z_AXIS, a)


@kernel
def observe(
    sensor: Reference, mekf: Filter, sky: Ephemeris, q: Quaternion, doubt: float, seen: Measurement
) -> None:
    """Set out the waiting sample against `q`, the attitude at its time, good to `doubt`."""
    own, reading = mean_of(mekf.errors, sensor.block), unpadded(sensor.waiting)
    length, floor, by_turn, by_own = 1.0, 0.0, _IDENTITY, _IDENTITY
    if sensor.device == Device.STAR_TRACKER:
        mounted = multiply(q, from_rotation_vector(own))
        seen.residual = turn_between(mounted, normalise(sensor.waiting))
    else:
        if sensor.device == Device.SUN_SENSOR:
            expected = unrotate(multiply(q, from_rotation_vector(own)), sun_direction(sky))
            across = add_scaled(unit(reading), -dot(unit(reading), expected), expected)
            # The chord, unlike the sine, goes on growing until the Sun is seen on the far side.
            seen.residual = scale(norm(subtract(unit(reading), expected)), unit(across))
            by_own = _crossing(expected)
        else:
            expected = unrotate(q, model_field(sky, sensor.waiting_s))
            seen.residual = subtract(subtract(reading, own), expected)
            drift = 9.0 * sky.position_variance / dot(sky.position_m, sky.position_m)
            length, floor = norm(expected), LEAST_FIELD_SHARE**2 + drift
        by_turn = _crossing(expected)
        # A vector's second-order response to the attitude error counts as noise.
        floor += attitude_variance(mekf) ** 2
    age_s = max(0.0, mekf.now.time_s - sensor.waiting_s)
    seen.by_attitude = rotate(q, by_turn[0]), rotate(q, by_turn[1]), rotate(q, by_turn[2])
    seen.by_bias = scale(age_s, by_turn[0]), scale(age_s, by_turn[1]), scale(age_s, by_turn[2])
    seen.by_own, seen.own = by_own, sensor.block
    seen.noise = add_diagonal(sensor.noise, (floor + doubt) * length**2)
    sensor.length = length
    sensor.sigma_rad = math.sqrt(sensor.variance / length**2 + floor + doubt)


def _set_up(
    sensor: Reference, device: Device, known: KnownSampling, period_s: float, repeats: int
) -> None:
    set_up_watch(sensor.watch, subject_of(device, sensor.index), known, period_s, repeats)
    sensor.device, sensor.compared_s, sensor.clean_below_a_m2 = device, -math.inf, math.inf
    sensor.watch.may_be_blind = device != Device.MAGNETOMETER


def set_up_tracker(
    sensor: Reference, known: KnownStarTracker, blocks: Blocks, period_s: float, flexure_rad: float
) -> None:
    across = ARCSEC_RAD * known.noise_arcsec
    roll = across if known.roll_noise_arcsec is None else ARCSEC_RAD * known.roll_noise_arcsec
    resolution = ARCSEC_RAD * known.resolution_arcsec
    repeats = repeat_limit(min(across, roll), 2 * resolution, 3)
    _set_up(sensor, Device.STAR_TRACKER, known, period_s, repeats)
    variance = sample_variance(across, resolution) + LEAST_TRACKER_VARIANCE + flexure_rad**2
    sensor.noise = add_outer(add_diagonal(ZERO_MATRIX, variance), roll**2 - across**2, known.axis)
    sensor.variance = variance + max(0.0, roll**2 - across**2)
    sensor.block = blocks.add(known.misalignment_sigma_rad)


def set_up_sun_sensor(
    sensor: Reference, known: KnownSunSensor, blocks: Blocks, period_s: float, flexure_rad: float
) -> None:
    repeats = repeat_limit(known.noise_rad, known.resolution_rad, 2)
    _set_up(sensor, Device.SUN_SENSOR, known, period_s, repeats)
    variance = sample_variance(known.noise_rad, known.resolution_rad)
    sensor.variance = variance + LEAST_SUN_VARIANCE + flexure_rad**2
    sensor.noise = add_diagonal(ZERO_MATRIX, sensor.variance)
    sensor.block = blocks.add(known.misalignment_sigma_rad)


def set_up_magnetometer(
    sensor: Reference, known: KnownMagnetometer, blocks: Blocks, period_s: float, extra_nt: float
) -> None:
    """`extra_nt` is the error of the prediction itself."""
    repeats = repeat_limit(known.noise_nt, known.resolution_nt, 3)
    _set_up(sensor, Device.MAGNETOMETER, known, period_s, repeats)
    variance_nt = sample_variance(known.noise_nt, known.resolution_nt) + extra_nt**2
    sensor.variance = variance_nt * NANOTESLA_T**2
    sensor.noise = add_diagonal(ZERO_MATRIX, sensor.variance)
    sensor.block = blocks.add(known.bias_sigma_nt * NANOTESLA_T)
    coupling = known.interference_nt_a_m2
    sensor.clean_below_a_m2 = max(math.sqrt(variance_nt), 20.0) / coupling if coupling else math.inf
