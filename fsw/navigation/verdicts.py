"""Decides who is wrong when a sensor keeps missing the gate: it, the gyro, or the filter."""

import math

from astro.compiled import Record, Vector, kernel
from astro.vectors import norm, subtract
from fsw.navigation.covariance import ATTITUDE, BIAS, add_variance, total_variance
from fsw.navigation.findings import Device, Finding, Findings
from fsw.navigation.mekf import Filter
from fsw.navigation.rates import MODEL, Rates, working_gyro
from fsw.navigation.references import Reference
from fsw.navigation.watch import isolate
from telemetry.events import post

# Smaller errors than these are never held against a device.
LEAST_JUMP_RAD = math.radians(0.02)
LEAST_DRIFT_RAD_S = math.radians(0.005)
# Coarse sensors outvote a star tracker only about an error as large as this.
LEAST_OUTVOTED_RAD = math.radians(3.0)
JOLT_COUNTS_FOR_S = 60.0
# A gyro whose bias must be learned afresh so often, each within so long of the last, is given up.
MOST_RELEARNINGS = 3
RELEARNING_COUNTS_FOR_S = 60.0
MOST_CAUTION = 1e8


class Witnesses(Record):
    """When each kind of sensor last agreed with the filter."""

    tracker_s: float
    field_s: float
    sun_s: float
    relearnings: int
    relearned_s: float


@kernel
def note_agreement(witnesses: Witnesses, device: int, stamp_s: float) -> None:
    if device == Device.STAR_TRACKER:
        witnesses.tracker_s = stamp_s
    elif device == Device.MAGNETOMETER:
        witnesses.field_s = stamp_s
    else:
        witnesses.sun_s = stamp_s


@kernel
def _fault_of(
    sensor: Reference, witnesses: Witnesses, findings: Findings, residual: Vector, is_jolted: bool
) -> int:
    """What is wrong with the sensor itself; zero if the evidence does not point at it."""
    watch, per_rad = sensor.watch, 1.0 / sensor.length
    first, since_s = norm(watch.first_residual) * per_rad, watch.first_miss_s
    step = norm(subtract(watch.first_residual, watch.accepted_residual)) * per_rad
    drift = norm(subtract(residual, watch.first_residual)) * per_rad
    was_followed = since_s - watch.accepted_s < 3.0 * max(watch.interval_s, 1.0)
    has_stepped = was_followed and step > max(0.5 * first, LEAST_JUMP_RAD)
    later_s = 0.5 * (since_s + sensor.waiting_s)
    is_contradicted = witnesses.tracker_s > later_s and first > LEAST_JUMP_RAD
    if is_contradicted or (findings.enabled and not is_jolted):
        if watch.repeats >= watch.misses and drift > sensor.sigma_rad:
            return Finding.STUCK
        if has_stepped and (is_contradicted or drift < 0.4 * step):
            return Finding.JUMPED
        is_steady = drift < 1.5 * findings.gate_sigma * sensor.sigma_rad + 0.02 * first
        if sensor.device == Device.SUN_SENSOR:
            is_steady = abs(norm(residual) - first) < 0.3 * first
        has_witness = max(witnesses.field_s, witnesses.sun_s) > later_s
        if is_contradicted or (is_steady and has_witness and first > LEAST_OUTVOTED_RAD):
            return Finding.DISAGREES
    return 0


@kernel
def _gyro_is_dropped(
    rates: Rates, witnesses: Witnesses, findings: Findings, since_s: float, has_jumped: bool
) -> bool:
    watch = rates.gyros[rates.source].watch
    is_frozen = watch.repeats * watch.interval_s > findings.time_s - since_s
    if (
        is_frozen
        and rates.jolt_s < findings.time_s - (watch.repeats + 1) * watch.interval_s - watch.age_s
    ):
        isolate(watch, findings, Finding.STUCK)
    elif has_jumped:
        is_soon = findings.time_s - witnesses.relearned_s < RELEARNING_COUNTS_FOR_S
        witnesses.relearnings = witnesses.relearnings + 1 if is_soon else 1
        witnesses.relearned_s = findings.time_s
        if working_gyro(rates, findings, rates.source) != MODEL:
            isolate(watch, findings, Finding.JUMPED)
        elif witnesses.relearnings > MOST_RELEARNINGS:
            isolate(watch, findings, Finding.DISAGREES)
        else:
            post(findings.events, findings.time_s, Finding.BIAS_JUMPED, watch.subject, 0.0)
    return watch.isolated_for != 0


@kernel
def judge(
    sensor: Reference,
    witnesses: Witnesses,
    rates: Rates,
    mekf: Filter,
    findings: Findings,
    residual: Vector,
) -> bool:
    """Isolate the culprit, or else widen the filter's bounds. True if they were widened."""
    watch, errors, since_s = sensor.watch, mekf.errors, sensor.watch.first_miss_s
    is_jolted = rates.jolt_s > since_s - watch.age_s - findings.confirm_s
    fault = _fault_of(sensor, witnesses, findings, residual, is_jolted)
    if fault:
        isolate(watch, findings, fault)
        watch.misses, watch.first_residual = 0, residual
        return False
    angle = norm(residual) / sensor.length
    drift = norm(subtract(residual, watch.first_residual)) / sensor.length
    drift_rad_s = drift / (sensor.waiting_s - since_s)
    is_clear = drift > 2.0 * findings.gate_sigma * sensor.sigma_rad
    was_jolted = rates.jolt_s > since_s - JOLT_COUNTS_FOR_S
    rate_error = drift_rad_s if is_clear else min(drift_rad_s, 0.1 * angle)
    rate_error = max(rate_error, rates.jolt_rad_s) if was_jolted else rate_error
    add_variance(errors, ATTITUDE, (2.0 * angle) ** 2)
    post(findings.events, findings.time_s, Finding.FILTER_LOOSENED, watch.subject, angle)
    if rates.source == MODEL:
        rates.caution = min(4.0 * rates.caution, MOST_CAUTION)
    elif findings.enabled:
        gyro = rates.gyros[rates.source]
        known = findings.gate_sigma * math.sqrt(total_variance(errors, BIAS))
        ordinary = known + LEAST_DRIFT_RAD_S + gyro.resolution_rad_s + 0.02 * norm(mekf.rate_rad_s)
        has_jumped = (is_clear or was_jolted) and rate_error > ordinary
        may_be_stuck = drift_rad_s > gyro.resolution_rad_s and drift > sensor.sigma_rad
        if (has_jumped or may_be_stuck) and _gyro_is_dropped(
            rates, witnesses, findings, since_s, has_jumped
        ):
            gyro.watch.first_residual = rate_error, 0.0, 0.0
            rates.distrust = (2.0 * rate_error) ** 2
            return True
    add_variance(errors, BIAS, (2.0 * rate_error) ** 2)
    rates.jolt_s = -math.inf
    return True
