"""Decides who is wrong when a sensor keeps missing the gate: it, the gyro, or the filter."""

import math

from astro.compiled import Record, Vector, kernel
from astro.vectors import add, norm, subtract
from fsw.navigation.covariance import (
    ATTITUDE,
    BIAS,
    add_variance,
    mean_of,
    set_mean,
    total_variance,
)
from fsw.navigation.findings import Device, Finding, Findings
from fsw.navigation.mekf import Filter, note_bias_change
from fsw.navigation.rates import MODEL, Rates, working_gyro
from fsw.navigation.references import Reference, error_variance
from fsw.navigation.watch import LEAST_SYMPTOMS, isolate
from telemetry.events import post

# Smaller errors than these are never held against a device.
LEAST_JUMP_RAD = math.radians(0.02)
LEAST_DRIFT_RAD_S = math.radians(0.005)
# Coarse sensors outvote a star tracker only about an error as large as this.
LEAST_OUTVOTED_RAD = math.radians(3.0)
TOGETHER_S = 2.0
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
    field_dissent_s: float
    sun_dissent_s: float
    tracker_is_proven: int
    relearnings: int
    relearned_s: float


@kernel
def note_agreement(witnesses: Witnesses, sensor: Reference, mekf: Filter) -> None:
    """A sensor too coarse to see the errors in question is no witness."""
    if sensor.device == Device.STAR_TRACKER:
        witnesses.tracker_s = sensor.waiting_s
    elif error_variance(sensor, mekf) < (LEAST_OUTVOTED_RAD * sensor.length) ** 2:
        if sensor.device == Device.MAGNETOMETER:
            witnesses.field_s = sensor.waiting_s
        else:
            witnesses.sun_s = sensor.waiting_s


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
    has_stepped = (
        was_followed
        and watch.acceptances >= LEAST_SYMPTOMS
        and step > max(0.5 * first, LEAST_JUMP_RAD)
    )
    later_s = 0.5 * (since_s + sensor.waiting_s)
    is_contradicted = witnesses.tracker_s > since_s and first > LEAST_JUMP_RAD
    if is_contradicted or (findings.enabled and not is_jolted):
        if watch.repeats >= watch.misses and drift > sensor.sigma_rad:
            return Finding.STUCK
        if has_stepped and (is_contradicted or drift < 0.4 * step):
            return Finding.JUMPED
        is_steady = drift < 1.5 * findings.gate_sigma * sensor.sigma_rad + 0.02 * first
        if sensor.device == Device.SUN_SENSOR:
            is_steady = abs(norm(residual) - first) < 0.3 * first
        # The Sun stands still, so alone it could miss for ever a turn about its own direction.
        has_witness = witnesses.field_s > later_s
        has_witness |= sensor.device != Device.STAR_TRACKER and witnesses.sun_s > later_s
        if is_contradicted or (is_steady and has_witness and first > LEAST_OUTVOTED_RAD):
            return Finding.DISAGREES
    return 0


@kernel
def _accuse_gyro(rates: Rates, witnesses: Witnesses, findings: Findings) -> None:
    """Its bias has jumped. A spare takes over if there is one; else the bias is learned afresh."""
    watch = rates.gyros[rates.source].watch
    is_soon = findings.time_s - witnesses.relearned_s < RELEARNING_COUNTS_FOR_S
    witnesses.relearnings = witnesses.relearnings + 1 if is_soon else 1
    witnesses.relearned_s = findings.time_s
    if working_gyro(rates, findings, rates.source) != MODEL:
        isolate(watch, findings, Finding.JUMPED)
    elif witnesses.relearnings > MOST_RELEARNINGS:
        isolate(watch, findings, Finding.DISAGREES)
    else:
        post(findings.events, findings.time_s, Finding.BIAS_JUMPED, watch.subject, 0.0)


@kernel
def _doubt_gyro(
    sensor: Reference,
    witnesses: Witnesses,
    rates: Rates,
    mekf: Filter,
    findings: Findings,
    residual: Vector,
) -> None:
    gyro, errors, since_s = rates.gyros[rates.source], mekf.errors, sensor.watch.first_miss_s
    drift = norm(subtract(residual, sensor.watch.first_residual)) / sensor.length
    drift_rad_s, angle = drift / (sensor.waiting_s - since_s), norm(residual) / sensor.length
    is_clear = drift > 2.0 * findings.gate_sigma * sensor.sigma_rad
    rate_error = drift_rad_s if is_clear else min(drift_rad_s, 0.1 * angle)
    # A jolt explains the error if it has had the time to cause it.
    swept = norm(rates.jolt_rad_s) * (sensor.waiting_s - rates.jolt_s)
    is_explained = rates.jolt_s > since_s - JOLT_COUNTS_FOR_S and swept > 0.5 * angle
    rate_error = norm(rates.jolt_rad_s) if is_explained else rate_error
    ordinary = findings.gate_sigma * math.sqrt(total_variance(errors, BIAS)) + LEAST_DRIFT_RAD_S
    ordinary += gyro.resolution_rad_s + 0.02 * norm(mekf.rate_rad_s)
    frozen_s = findings.time_s - gyro.watch.repeats * gyro.watch.interval_s
    is_frozen = rates.jolt_s + 2.0 * gyro.watch.age_s < frozen_s < since_s
    if is_frozen and drift_rad_s > gyro.resolution_rad_s and drift > sensor.sigma_rad:
        isolate(gyro.watch, findings, Finding.STUCK)
    elif findings.enabled and (is_clear or is_explained) and rate_error > ordinary:
        _accuse_gyro(rates, witnesses, findings)
    if gyro.watch.isolated_for:
        gyro.watch.first_residual, rates.distrust = (rate_error, 0.0, 0.0), (2.0 * rate_error) ** 2
    elif is_explained:
        set_mean(errors, BIAS, add(mean_of(errors, BIAS), rates.jolt_rad_s))
        note_bias_change(mekf, rates.jolt_rad_s)
        add_variance(errors, BIAS, (0.1 * rate_error) ** 2 + 2.0 * gyro.sample_variance)
        add_variance(errors, ATTITUDE, min(swept, 2.0 * angle) ** 2)
    else:
        add_variance(errors, BIAS, (2.0 * rate_error) ** 2)
    rates.jolt_s = -math.inf


@kernel
def judge(
    sensor: Reference,
    witnesses: Witnesses,
    rates: Rates,
    mekf: Filter,
    findings: Findings,
    residual: Vector,
) -> bool:
    """Isolate the sensor, or else widen the filter's bounds. True if they were widened."""
    watch, angle = sensor.watch, norm(residual) / sensor.length
    is_jolted = rates.jolt_s > watch.first_miss_s - watch.age_s - findings.confirm_s
    fault = _fault_of(sensor, witnesses, findings, residual, is_jolted)
    if fault:
        isolate(watch, findings, fault)
        watch.misses, watch.first_residual = 0, residual
        return False
    post(findings.events, findings.time_s, Finding.FILTER_LOOSENED, watch.subject, angle)
    add_variance(mekf.errors, ATTITUDE, angle**2)
    if rates.source == MODEL:
        rates.caution = min(4.0 * rates.caution, MOST_CAUTION)
        add_variance(mekf.errors, BIAS, (angle / (sensor.waiting_s - watch.first_miss_s)) ** 2)
    else:
        _doubt_gyro(sensor, witnesses, rates, mekf, findings, residual)
    return True


@kernel
def outvotes_tracker(
    witnesses: Witnesses, sensor: Reference, residual: Vector, in_gate: bool
) -> bool:
    """A tracker that was wrong from its first sample shows no step: it needs two witnesses.

    Once either the Sun or the field has borne it out, they are the likelier to be wrong.
    """
    if sensor.device == Device.STAR_TRACKER or sensor.waiting_s > witnesses.tracker_s + TOGETHER_S:
        return False
    if in_gate:
        witnesses.tracker_is_proven = 1
    elif norm(residual) > LEAST_OUTVOTED_RAD * sensor.length:
        if sensor.device == Device.MAGNETOMETER:
            witnesses.field_dissent_s = sensor.waiting_s
        else:
            witnesses.sun_dissent_s = sensor.waiting_s
    both_s = min(witnesses.field_dissent_s, witnesses.sun_dissent_s)
    return not witnesses.tracker_is_proven and sensor.waiting_s - both_s < TOGETHER_S
