"""Brings the filter's state to the present, and hands it to guidance and control."""

import math

from astro.compiled import kernel, stage
from astro.quaternions import (
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
    unrotate,
)
from astro.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    apply,
    dot,
    scale,
)
from fsw.navigation.covariance import (
    BIAS,
    attitude_covariance,
    mean_of,
    total_variance,
    variances_of,
)
from fsw.navigation.ephemeris import Ephemeris, knows_field, model_field, sun_direction
from fsw.navigation.estimate import Estimate
from fsw.navigation.findings import Finding, Findings
from fsw.navigation.mekf import Filter, attitude_variance
from fsw.navigation.rates import MODEL, Rates
from fsw.navigation.samples import COARSE_EVERY_S, References
from telemetry.events import post

# An attitude is regained only well inside the variance at which it is lost.
REGAINED_SHARE = 0.5
KNOWN_RATE_VARIANCE = 3 * 0.01**2
SUN_BY_ATTITUDE_VARIANCE = math.radians(2.0) ** 2


@kernel
def _publish_attitude(
    references: References, rates: Rates, mekf: Filter, ahead_s: float, estimate: Estimate
) -> None:
    q, unsettled = mekf.q, mekf.attitude_noise
    if rates.source != MODEL:
        # Late samples say nothing of the gyro's noise since they were taken.
        gyro = rates.gyros[rates.source]
        unsettled += (
            gyro.angle_walk * max(0.0, references.tracker_latency_s - ahead_s)
            + gyro.sample_variance * ahead_s**2
        )
    if ahead_s > 0.0:
        q = normalise(multiply(q, from_rotation_vector(scale(ahead_s, mekf.rate_rad_s))))
        unsettled += (0.25 * rates.acceleration_rad_s2 * ahead_s**2) ** 2
    covariance = attitude_covariance(mekf.errors)
    x, y, z = rotate(q, X_AXIS), rotate(q, Y_AXIS), rotate(q, Z_AXIS)
    estimate.q = q
    estimate.attitude_sigma_rad = (
        math.sqrt(max(0.0, dot(x, apply(covariance, x))) + unsettled),
        math.sqrt(max(0.0, dot(y, apply(covariance, y))) + unsettled),
        math.sqrt(max(0.0, dot(z, apply(covariance, z))) + unsettled),
    )


@kernel
def _publish_rate(rates: Rates, mekf: Filter, estimate: Estimate) -> None:
    errors, has_gyro = mekf.errors, rates.source != MODEL
    is_known = has_gyro or total_variance(errors, BIAS) < KNOWN_RATE_VARIANCE
    estimate.rate_valid, estimate.rate_rad_s = rates.has_rate and is_known, mekf.rate_rad_s
    estimate.active_gyro = rates.source + 1
    if has_gyro:
        x, y, z = variances_of(errors, BIAS)
        estimate.bias_rad_s = mean_of(errors, BIAS)
        estimate.bias_sigma_rad_s = math.sqrt(abs(x)), math.sqrt(abs(y)), math.sqrt(abs(z))


@kernel
def _publish_vectors(
    references: References, sky: Ephemeris, time_s: float, is_sharp: bool, estimate: Estimate
) -> None:
    sun, field = references.sun, references.field
    sees_sun = time_s < sun.expires_s
    estimate.sun_valid = sees_sun or estimate.attitude_valid != 0
    if estimate.attitude_valid and (is_sharp or not sees_sun):
        estimate.sun = unrotate(estimate.q, sun_direction(sky))
    elif sees_sun:
        age_s = time_s - sun.time_s if estimate.rate_valid else 0.0
        estimate.sun = unrotate(from_rotation_vector(scale(age_s, estimate.rate_rad_s)), sun.vector)
    if time_s < field.expires_s:
        estimate.field_valid = 1
        estimate.field_t, estimate.field_time_s = field.vector, field.time_s
    elif estimate.attitude_valid and knows_field(sky):
        if not estimate.field_valid or time_s - estimate.field_time_s > 0.5 * COARSE_EVERY_S:
            estimate.field_valid, estimate.field_time_s = 1, time_s
            estimate.field_t = unrotate(estimate.q, model_field(sky, time_s))
    else:
        estimate.field_valid = 0


@stage
def publish(
    references: References,
    rates: Rates,
    mekf: Filter,
    sky: Ephemeris,
    findings: Findings,
    estimate: Estimate,
) -> None:
    variance = attitude_variance(mekf)
    _publish_rate(rates, mekf, estimate)
    limit = references.valid_variance * (1.0 if references.was_valid else REGAINED_SHARE)
    is_valid = mekf.running and estimate.rate_valid and variance < limit
    if references.was_valid and not is_valid:
        post(findings.events, findings.time_s, Finding.ATTITUDE_LOST, 0, 0.0)
    estimate.attitude_valid = references.was_valid = is_valid
    if mekf.running:
        _publish_attitude(references, rates, mekf, findings.time_s - mekf.now.time_s, estimate)
    _publish_vectors(
        references, sky, findings.time_s, variance < SUN_BY_ATTITUDE_VARIANCE, estimate
    )
