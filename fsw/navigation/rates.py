"""Drives the filter forward: by a gyro, or when none works by the vehicle's own momentum."""

import math
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel, stage
from astro.quaternions import from_rotation_vector, normalise, rotate, unrotate
from astro.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    scale,
    subtract,
)
from fsw.navigation.covariance import (
    BIAS,
    Blocks,
    add_variance,
    couple,
    forget,
    mean_of,
    set_mean,
    total_variance,
)
from fsw.navigation.dynamics import Dynamics, known_torque, rate_from, total_momentum
from fsw.navigation.estimate import Estimate
from fsw.navigation.findings import Finding, Findings
from fsw.navigation.gyros import (
    Gyro,
    bias_variance_now,
    blame_gyro,
    screen_gyro,
    set_up_gyro,
    spare_disagrees,
)
from fsw.navigation.mekf import Filter, add_doubt, propagate, settle
from fsw.navigation.sensors import KnownSensors
from fsw.navigation.watch import is_usable, sample_variance, unpadded
from fsw.settings import FlightSettings
from telemetry.devices import GYROS
from telemetry.events import post
from telemetry.messages import SensorFrame

MODEL = -1
UNKNOWN_RATE_VARIANCE = 0.2**2
# The model's errors: an unknown torque lasts about so long, and the inertia is off by this share.
TORQUE_LASTS_S = 60.0
INERTIA_ERROR = 0.05
CAUTION_FADES_S = 600.0


class Rates(Record):
    count: int
    gyros: Annotated[Array[Gyro], GYROS]
    source: int
    """The index of the gyro in use, or MODEL."""
    calibrated: int
    """The gyro whose scale and alignment the filter holds."""
    has_rate: int
    has_reading: int
    reading: Vector
    change: Vector
    """Of the rate, in the last step."""
    acceleration_rad_s2: float
    """A peak that fades within a second or so."""
    stored_nms: Vector
    momentum_nms: Vector
    """Both at the filter's time."""
    reaction_rad_s: float
    # The last step in the rate that the actuators do not explain.
    jolt_s: float
    jolt_rad_s: Vector
    distrust: float
    """A variance of the rate, handed on to the model from a gyro that has misled the filter."""
    # The model's noise.
    torque_walk: float
    blind_walk: float
    caution: float
    shaft_variance: float
    shaft_age_s: float


@kernel
def _calibrated(mekf: Filter, reading: Vector) -> Vector:
    errors = mekf.errors
    x, y, z = subtract(reading, mean_of(errors, BIAS))
    gain, twist = (
        mean_of(errors, mekf.scale_block),
        scale(0.5, mean_of(errors, mekf.alignment_block)),
    )
    rate = x / (1.0 + gain[0]), y / (1.0 + gain[1]), z / (1.0 + gain[2])
    return rotate(normalise((1.0, twist[0], twist[1], twist[2])), rate)


@kernel
def _note_step(rates: Rates, mekf: Filter, change: Vector, step_s: float, variance: float) -> None:
    """The trapezoid rule errs as the rate bends, or when it steps early or late in the interval."""
    bend = subtract(change, rates.change)
    doubt = max(0.0, dot(bend, bend) - 90.0 * variance) / 16.0
    doubt += max(0.0, dot(change, change) - 30.0 * variance) / 400.0
    add_doubt(mekf, doubt * step_s**2)
    rates.change = change
    fading = rates.acceleration_rad_s2 / (1.0 + 2.0 * step_s)
    rates.acceleration_rad_s2 = max(fading, norm(change) / step_s)


@kernel
def _look_for_jolt(
    rates: Rates, gyro: Gyro, dynamics: Dynamics, change: Vector, step_s: float
) -> None:
    exchanged = norm(subtract(dynamics.stored_nms, rates.stored_nms))
    reaction = (exchanged + step_s * norm(dynamics.thrust_nm)) / dynamics.least_inertia_kg_m2
    rates.reaction_rad_s = max(reaction, rates.reaction_rad_s / (1.0 + 2.0 * step_s))
    explained = 2.0 * (rates.reaction_rad_s + norm(rates.change))
    if norm(change) > explained + 10.0 * math.sqrt(gyro.sample_variance) + 1e-5:
        rates.jolt_s, rates.jolt_rad_s = gyro.watch.stamp_s, change


@kernel
def _step_by_gyro(rates: Rates, mekf: Filter, dynamics: Dynamics) -> None:
    gyro = rates.gyros[rates.source]
    watch, reading = gyro.watch, unpadded(gyro.watch.values)
    step_s, rate = watch.stamp_s - mekf.now.time_s, _calibrated(mekf, reading)
    before = _calibrated(mekf, rates.reading) if rates.has_reading else rate
    if step_s > 0.0:
        change = subtract(rate, before)
        if step_s > 1.5 * watch.interval_s:
            # Across a gap two samples stand for many, and the rate may have done anything between.
            unseen = 0.5 * norm(change) + 0.25 * rates.acceleration_rad_s2 * step_s
            add_doubt(mekf, (unseen**2 + gyro.sample_variance) * step_s**2)
        elif rates.has_reading:
            _look_for_jolt(rates, gyro, dynamics, change, step_s)
        _note_step(rates, mekf, change, step_s, gyro.sample_variance)
        mekf.attitude_noise += gyro.angle_walk * step_s
        mekf.bias_noise += gyro.bias_walk * step_s
        propagate(mekf, watch.stamp_s, before, rate, True)
    mekf.rate_rad_s, rates.stored_nms = rate, dynamics.stored_nms
    rates.has_rate, rates.has_reading, rates.reading = 1, 1, reading


@kernel
def _rate_response(dynamics: Dynamics, momentum: Vector, rate: Vector, error: Vector) -> Vector:
    """Euler's equations, linearised: how an error of the rate changes."""
    torque = add(cross(apply(dynamics.inertia_kg_m2, error), rate), cross(momentum, error))
    return apply(dynamics.inverse_inertia, torque)


@kernel
def _step_by_model(
    rates: Rates, mekf: Filter, dynamics: Dynamics, time_s: float, torque: Vector, is_blind: bool
) -> None:
    errors, step_s, before = mekf.errors, time_s - mekf.now.time_s, mekf.rate_rad_s
    momentum = subtract(rates.momentum_nms, apply(dynamics.inertia_kg_m2, mean_of(errors, BIAS)))
    set_mean(errors, BIAS, ZERO)
    pushed, rate = add_scaled(momentum, step_s, torque), before
    for _ in range(2):
        momentum = unrotate(from_rotation_vector(scale(0.5 * step_s, add(before, rate))), pushed)
        rate = rate_from(dynamics, momentum)
    change = subtract(rate, before)
    _note_step(rates, mekf, change, step_s, rates.shaft_variance)
    moved = max(0.0, dot(change, change) - 30.0 * rates.shaft_variance)
    add_doubt(mekf, moved * rates.shaft_age_s**2)
    rates.caution = max(1.0, rates.caution / (1.0 + step_s / CAUTION_FADES_S))
    walk = rates.caution * rates.torque_walk + (rates.blind_walk if is_blind else 0.0)
    mekf.bias_noise += walk * step_s + INERTIA_ERROR**2 * moved * max(1.0, 1.0 / step_s)
    mekf.attitude_noise += rates.shaft_variance * step_s * max(step_s, rates.shaft_age_s)
    propagate(mekf, time_s, before, rate, False)
    settle(mekf)
    x = scale(step_s, _rate_response(dynamics, momentum, rate, X_AXIS))
    y = scale(step_s, _rate_response(dynamics, momentum, rate, Y_AXIS))
    z = scale(step_s, _rate_response(dynamics, momentum, rate, Z_AXIS))
    couple(errors, BIAS, BIAS, ((x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])))
    if not total_variance(errors, BIAS) < 6.0 * UNKNOWN_RATE_VARIANCE:
        forget(errors, BIAS, UNKNOWN_RATE_VARIANCE)
    rates.momentum_nms, rates.stored_nms, rates.has_rate = momentum, dynamics.stored_nms, 1


@kernel
def _is_working(gyro: Gyro, findings: Findings) -> bool:
    is_recent = findings.time_s - gyro.good_s <= gyro.watch.age_s + findings.confirm_s
    is_in_range = findings.time_s - gyro.saturated_s > findings.confirm_s
    return is_recent and is_in_range and not gyro.watch.isolated_for


@kernel
def working_gyro(rates: Rates, findings: Findings, other_than: int) -> int:
    for index in range(rates.count):
        if index != other_than and _is_working(rates.gyros[index], findings):
            return index
    return MODEL


@kernel
def _take_up(rates: Rates, mekf: Filter, source: int, time_s: float) -> None:
    gyro, errors = rates.gyros[source], mekf.errors
    set_mean(errors, BIAS, gyro.bias_rad_s)
    forget(errors, BIAS, bias_variance_now(gyro, time_s))
    if source == rates.calibrated:
        return
    rates.calibrated = source
    for block, variance in (
        (mekf.scale_block, gyro.scale_variance),
        (mekf.alignment_block, gyro.alignment_variance),
    ):
        if block:
            set_mean(errors, block, ZERO)
            forget(errors, block, variance)


@kernel
def _switch(
    rates: Rates, mekf: Filter, findings: Findings, dynamics: Dynamics, source: int
) -> None:
    errors, variance = mekf.errors, UNKNOWN_RATE_VARIANCE
    settle(mekf)
    if rates.source != MODEL:
        gyro = rates.gyros[rates.source]
        gyro.bias_rad_s, gyro.kept_s = mean_of(errors, BIAS), findings.time_s
        gyro.bias_variance = total_variance(errors, BIAS)
        if rates.has_rate:
            late = rates.acceleration_rad_s2 * (gyro.watch.age_s + rates.shaft_age_s)
            variance = gyro.bias_variance + gyro.sample_variance + late**2
    if source == MODEL:
        rates.momentum_nms = add(apply(dynamics.inertia_kg_m2, mekf.rate_rad_s), rates.stored_nms)
        if not rates.has_rate:
            rates.momentum_nms = total_momentum(dynamics, ZERO)
        set_mean(errors, BIAS, ZERO)
        forget(errors, BIAS, variance + rates.shaft_variance)
        add_variance(errors, BIAS, rates.distrust)
    else:
        _take_up(rates, mekf, source, findings.time_s)
    rates.source, rates.has_reading, rates.distrust, rates.jolt_s = source, 0, 0.0, -math.inf
    subject = 0 if source == MODEL else rates.gyros[source].watch.subject
    post(findings.events, findings.time_s, Finding.RATE_SOURCE, subject, 0.0)


@kernel
def _compare_spare(rates: Rates, mekf: Filter, findings: Findings, spare: Gyro) -> None:
    variance = total_variance(mekf.errors, BIAS)
    if rates.source == MODEL:
        variance += rates.shaft_variance
        spare_disagrees(spare, findings, mekf.rate_rad_s, variance, rates.acceleration_rad_s2)
        return
    active, rate = rates.gyros[rates.source], mekf.rate_rad_s
    is_current = findings.time_s - active.good_s <= active.watch.age_s
    if active.node != spare.node or not is_current:
        return
    variance += active.sample_variance
    variance += (active.scale_variance + active.alignment_variance) * dot(rate, rate)
    lateness = rates.acceleration_rad_s2 * (1.0 + active.watch.age_s / spare.watch.age_s)
    if spare_disagrees(spare, findings, rate, variance, lateness):
        since_s, watch = spare.watch.first_miss_s, active.watch
        has_frozen = watch.repeats > spare.watch.repeats + spare.watch.misses
        if has_frozen or rates.jolt_s > since_s - 5.0 * findings.confirm_s:
            watch.first_residual, spare.watch.misses = spare.watch.first_residual, 0
            blame_gyro(active, findings, since_s)
            add_doubt(mekf, (norm(watch.first_residual) * (findings.time_s - since_s)) ** 2)
        elif findings.time_s - since_s > 10.0 * findings.confirm_s:
            # By now the attitude sensors would have spoken against the gyro in use.
            blame_gyro(spare, findings, since_s)


@stage
def propagate_attitude(
    rates: Rates,
    mekf: Filter,
    dynamics: Dynamics,
    findings: Findings,
    frame: SensorFrame,
    estimate: Estimate,
) -> None:
    for index in range(rates.count):
        screen_gyro(rates.gyros[index], findings, frame, index)
    if rates.source == MODEL or not _is_working(rates.gyros[rates.source], findings):
        source = working_gyro(rates, findings, MODEL)
        if source != rates.source:
            _switch(rates, mekf, findings, dynamics, source)
    if rates.source != MODEL:
        if is_usable(rates.gyros[rates.source].watch):
            _step_by_gyro(rates, mekf, dynamics)
    elif findings.time_s > mekf.now.time_s and rates.has_rate:
        torque = known_torque(dynamics, estimate)
        _step_by_model(rates, mekf, dynamics, findings.time_s, torque, frame.valid == 0)
    elif not rates.has_rate:
        mekf.now.time_s, rates.has_rate = findings.time_s, 1
        rates.momentum_nms = total_momentum(dynamics, ZERO)
    for index in range(rates.count):
        if index != rates.source and rates.gyros[index].watch.fresh and rates.has_rate:
            _compare_spare(rates, mekf, findings, rates.gyros[index])


def build_rates(
    mekf: Filter,
    blocks: Blocks,
    settings: FlightSettings,
    sensors: KnownSensors,
    dynamics: Dynamics,
    period_s: float,
) -> Rates:
    rates = Rates(count=len(sensors.gyros), calibrated=MODEL, caution=1.0, jolt_s=-math.inf)
    for index, known in enumerate(sensors.gyros):
        set_up_gyro(rates.gyros[index], known, index, period_s)
    mekf.scale_block = blocks.add(max((each.scale_sigma_ppm for each in sensors.gyros), default=0))
    mekf.alignment_block = blocks.add(
        max((each.misalignment_sigma_rad for each in sensors.gyros), default=0)
    )
    vehicle, least = settings.vehicle, dynamics.least_inertia_kg_m2
    rates.torque_walk = settings.navigation.unknown_acceleration_rad_s2**2 * TORQUE_LASTS_S
    friction_nm = max((0.01 * each.max_torque_nm for each in vehicle.wheels), default=0.0)
    rates.blind_walk = (friction_nm / least) ** 2 * TORQUE_LASTS_S
    tachometers, encoders = sensors.tachometers, sensors.gimbal_encoders
    speed = sample_variance(tachometers.noise_rad_s, tachometers.resolution_rad_s)
    angle = sample_variance(encoders.noise_rad, encoders.resolution_rad)
    momentum = speed * sum(each.inertia_kg_m2**2 for each in vehicle.wheels)
    momentum += angle * sum(each.momentum_nms**2 for each in vehicle.gyrodynes)
    rates.shaft_variance = momentum / 3 / least**2
    rates.shaft_age_s = max(tachometers.age_s(period_s), encoders.age_s(period_s)) - period_s
    return rates


def choose_first_source(rates: Rates, mekf: Filter) -> None:
    """Call it once the filter's blocks are all laid out."""
    if rates.count:
        _take_up(rates, mekf, 0, 0.0)
    else:
        rates.source = MODEL
        forget(mekf.errors, BIAS, UNKNOWN_RATE_VARIANCE)
