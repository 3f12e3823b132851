"""A gyro as the flight software sees it, and the comparison of a spare with the rate in use."""

import math

from astro.compiled import Record, Vector, kernel
from astro.vectors import norm, subtract
from fsw.navigation.findings import Device, Finding, Findings, subject_of
from fsw.navigation.sensors import KnownGyro
from fsw.navigation.watch import (
    Watch,
    is_on_probation,
    isolate,
    note_acceptance,
    note_miss,
    padded,
    repeat_limit,
    sample_variance,
    screen,
    set_up_watch,
    unpadded,
    weigh_return,
)
from telemetry.messages import SensorFrame

HOUR_S = 3600.0
FASTEST_RAD_S = 1000.0
# A gyro too quiet to dither its counts is taken to keep one rounding error for this long.
ROUNDING_LASTS_S = 30.0
# Floors that keep the filter listening to its sensors when the gyro is perfect.
LEAST_ANGLE_WALK = 1e-7**2
LEAST_BIAS_WALK = 1e-10**2
LEAST_BIAS_VARIANCE = 1e-8**2


class Gyro(Record):
    watch: Watch
    node: int
    sample_variance: float
    angle_walk: float
    bias_walk: float
    """The variances that the angle and the bias gain in a second."""
    scale_variance: float
    alignment_variance: float
    range_rad_s: float
    resolution_rad_s: float
    good_s: float
    """The stamp of the last sample fit for use."""
    saturated_s: float
    # The filter's knowledge of the bias, kept while the gyro is not in use.
    bias_rad_s: Vector
    bias_variance: float
    kept_s: float


@kernel
def _is_saturated(gyro: Gyro, reading: Vector) -> bool:
    return max(abs(reading[0]), abs(reading[1]), abs(reading[2])) >= gyro.range_rad_s


@kernel
def screen_gyro(gyro: Gyro, findings: Findings, frame: SensorFrame, index: int) -> None:
    watch, reading = gyro.watch, frame.gyro_rate_rad_s[index]
    if not frame.valid:
        watch.fresh, watch.heard_s = 0, watch.heard_s + findings.elapsed_s
        return
    if _is_saturated(gyro, reading):
        watch.values = math.nan, 0.0, 0.0, 0.0  # At its limit it may repeat itself.
    size = norm(reading) / FASTEST_RAD_S
    screen(
        watch, findings, frame.gyro_valid[index], frame.gyro_time_s[index], padded(reading), size
    )
    if watch.fresh and _is_saturated(gyro, reading):
        watch.fresh, gyro.saturated_s = 0, findings.time_s
    if watch.fresh:
        gyro.good_s = watch.stamp_s


@kernel
def bias_variance_now(gyro: Gyro, time_s: float) -> float:
    return gyro.bias_variance + gyro.bias_walk * (time_s - gyro.kept_s)


@kernel
def spare_disagrees(
    spare: Gyro, findings: Findings, rate: Vector, variance: float, acceleration: float
) -> bool:
    """Compare a gyro that is not in use with the rate, whose variance an axis is given."""
    watch, reading = spare.watch, unpadded(spare.watch.values)
    residual = subtract(subtract(reading, spare.bias_rad_s), rate)
    variance += spare.sample_variance + bias_variance_now(spare, findings.time_s)
    variance += (spare.scale_variance + spare.alignment_variance) * norm(rate) ** 2
    slack = 1e-5 + 2.0 * acceleration * watch.age_s
    in_gate = norm(residual) < findings.gate_sigma * math.sqrt(variance) + slack
    if is_on_probation(watch):
        weigh_return(watch, findings, in_gate, residual, watch.interval_s)
    elif in_gate:
        note_acceptance(watch, watch.stamp_s, residual)
    elif not watch.isolated_for:
        return note_miss(watch, findings, watch.stamp_s, residual)
    return False


@kernel
def blame_gyro(gyro: Gyro, findings: Findings, since_s: float) -> None:
    is_frozen = gyro.watch.repeats * gyro.watch.interval_s > findings.time_s - since_s
    isolate(gyro.watch, findings, Finding.STUCK if is_frozen else Finding.JUMPED)


def set_up_gyro(gyro: Gyro, known: KnownGyro, index: int, period_s: float) -> None:
    interval_s = max(period_s, 1 / (known.sample_hz or math.inf))
    walk = math.radians(known.angle_random_walk_deg_sqrt_h) ** 2 / HOUR_S
    noise, resolution = math.sqrt(walk / interval_s), known.resolution_rad_s
    repeats = repeat_limit(noise, resolution, 3)
    set_up_watch(gyro.watch, subject_of(Device.GYRO, index), known, period_s, repeats)
    gyro.node, gyro.resolution_rad_s = known.node or 0, resolution
    gyro.sample_variance = sample_variance(noise, resolution)
    lasts_s = interval_s if noise > 0.3 * resolution else max(interval_s, ROUNDING_LASTS_S)
    gyro.angle_walk = walk + resolution**2 / 12 * lasts_s + LEAST_ANGLE_WALK
    wander = math.radians(known.rate_random_walk_deg_h_sqrt_h) / HOUR_S
    gyro.bias_walk = wander**2 / HOUR_S + LEAST_BIAS_WALK
    gyro.bias_variance = (math.radians(known.bias_sigma_deg_h) / HOUR_S) ** 2 + LEAST_BIAS_VARIANCE
    gyro.scale_variance = (1e-6 * known.scale_sigma_ppm) ** 2
    gyro.alignment_variance = known.misalignment_sigma_rad**2
    gyro.saturated_s = -math.inf
    gyro.range_rad_s = (known.range_rad_s or math.inf) * (1 - 1e-9)
