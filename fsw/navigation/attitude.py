"""Starts the filter, and corrects it with each sample that passes the gate."""

import math

from astro.compiled import Quaternion, Vector, kernel, stage
from astro.quaternions import (
    conjugate,
    from_axes,
    multiply,
    normalise,
    rotate,
)
from astro.vectors import (
    ZERO,
    cross,
    dot,
    norm,
    unit,
)
from fsw.navigation.covariance import (
    surprise,
)
from fsw.navigation.ephemeris import Ephemeris, knows_field, model_field, sun_direction
from fsw.navigation.findings import Device, Finding, Findings
from fsw.navigation.mekf import Filter, attitude_at, attitude_variance, correct, settle, start
from fsw.navigation.rates import MODEL, Rates
from fsw.navigation.references import (
    Reference,
    observe,
)
from fsw.navigation.samples import COARSE_EVERY_S, References
from fsw.navigation.verdicts import judge, note_agreement, outvotes_tracker
from fsw.navigation.watch import (
    ROUNDING_S,
    is_on_probation,
    isolate,
    note_acceptance,
    note_miss,
    readmit,
    weigh_return,
)
from telemetry.events import post

# Beyond this the filter's linear view of its error fails, and it must start again.
LOST_VARIANCE = 0.5**2
# To start the filter the Sun and the field must be well apart, and by the expected angle.
LEAST_SEPARATION_SINE = 0.2
SEPARATION_TOLERANCE = 0.15
WORST_START_RAD = 0.15


@kernel
def _triad(first: Vector, second: Vector) -> Quaternion:
    normal = unit(cross(first, second))
    return from_axes(first, normal, cross(first, normal))


@kernel
def _start_from_vectors(references: References, mekf: Filter, sky: Ephemeris) -> bool:
    """TRIAD, with the two samples first brought to one time."""
    sun, field = references.sun, references.field
    (sun_q, sun_doubt), (field_q, field_doubt) = (
        attitude_at(mekf, sun.time_s),
        attitude_at(mekf, field.time_s),
    )
    is_recent = sky.time_s < min(sun.expires_s, field.expires_s)
    if not (is_recent and knows_field(sky) and sun_doubt + field_doubt < 0.01):
        return False
    seen_sun, seen_field = rotate(sun_q, sun.vector), unit(rotate(field_q, field.vector))
    expected = model_field(sky, field.time_s)
    true_sun, true_field = sun_direction(sky), unit(expected)
    # Far from the Earth the field is lost in the magnetometer's own errors.
    blur_rad = math.sqrt(sun.variance + field.variance / dot(expected, expected))
    least_sine = max(LEAST_SEPARATION_SINE, blur_rad / WORST_START_RAD)
    is_apart = norm(cross(seen_sun, seen_field)) > least_sine
    if not (
        is_apart
        and abs(dot(seen_sun, seen_field) - dot(true_sun, true_field)) < SEPARATION_TOLERANCE
    ):
        return False
    turn = multiply(_triad(true_sun, true_field), conjugate(_triad(seen_sun, seen_field)))
    return start(mekf, multiply(turn, mekf.q), mekf.now.time_s)


@kernel
def _can_start(references: References) -> bool:
    has_field = has_sun = False
    for index in range(references.count):
        sensor = references.sensors[index]
        if not sensor.watch.isolated_for:
            if sensor.device == Device.STAR_TRACKER:
                return True
            has_field |= sensor.device == Device.MAGNETOMETER
            has_sun |= sensor.device == Device.SUN_SENSOR
    return has_field and has_sun


@kernel
def _try_start(
    references: References, sensor: Reference, mekf: Filter, sky: Ephemeris, findings: Findings
) -> None:
    watch = sensor.watch
    if watch.isolated_for:
        # Nothing is left to compare it with, and nothing else could give the attitude.
        if not _can_start(references):
            weigh_return(watch, findings, True, ZERO, watch.interval_s)
    elif sensor.device == Device.STAR_TRACKER:
        if start(mekf, normalise(sensor.waiting), sensor.waiting_s):
            post(findings.events, findings.time_s, Finding.FILTER_STARTED, watch.subject, 0.0)
    elif _start_from_vectors(references, mekf, sky):
        post(findings.events, findings.time_s, Finding.FILTER_STARTED, 0, 0.0)


@kernel
def _forgive(references: References) -> None:
    for index in range(references.count):
        watch = references.sensors[index].watch
        watch.misses = watch.acceptances = 0


@kernel
def _depose_tracker(references: References, mekf: Filter, findings: Findings, angle: float) -> None:
    """Start again from the coarse sensors, unless a second tracker takes the first one's side."""
    witnesses, leader, count = references.witnesses, 0, 0
    for index in range(references.count):
        sensor = references.sensors[index]
        if (
            sensor.device == Device.STAR_TRACKER
            and sensor.watch.acceptances
            and not sensor.watch.isolated_for
        ):
            leader, count = index, count + 1
    witnesses.tracker_is_proven = 1
    if count != 1:
        return
    for index in range(references.count):
        if is_on_probation(references.sensors[index].watch):
            readmit(references.sensors[index].watch, findings)
    watch = references.sensors[leader].watch
    isolate(watch, findings, Finding.DISAGREES)
    watch.first_residual, witnesses.tracker_s, mekf.running = (angle, 0.0, 0.0), -math.inf, 0


@kernel
def _compare(
    references: References,
    sensor: Reference,
    rates: Rates,
    mekf: Filter,
    sky: Ephemeris,
    findings: Findings,
) -> None:
    watch, seen, stamp_s = sensor.watch, references.seen, sensor.waiting_s
    q, doubt = attitude_at(mekf, stamp_s)
    if doubt == math.inf or (sensor.device == Device.MAGNETOMETER and not knows_field(sky)):
        return
    if rates.source != MODEL:
        later_s = min(mekf.now.time_s, findings.time_s - references.tracker_latency_s) - stamp_s
        doubt += rates.gyros[rates.source].angle_walk * max(0.0, later_s)
    settle(mekf)
    observe(sensor, mekf, sky, q, doubt, seen)
    in_gate = surprise(mekf.errors, seen) < findings.gate_sigma
    since_s, sensor.compared_s = stamp_s - sensor.compared_s, stamp_s
    if findings.enabled and outvotes_tracker(references.witnesses, sensor, seen.residual, in_gate):
        _depose_tracker(references, mekf, findings, norm(seen.residual) / sensor.length)
    elif watch.isolated_for:
        # An error that is lost in the filter's own does no harm, and cannot be seen to end.
        is_slight = norm(watch.first_residual) < 3.0 * sensor.length * math.sqrt(
            attitude_variance(mekf)
        )
        credit_s = min(since_s, max(watch.interval_s, COARSE_EVERY_S))
        weigh_return(watch, findings, in_gate, ZERO if is_slight else seen.residual, credit_s)
    elif in_gate:
        note_acceptance(watch, stamp_s, seen.residual)
        note_agreement(references.witnesses, sensor, mekf)
        correct(mekf, seen)
    else:
        is_due = note_miss(watch, findings, stamp_s, seen.residual)
        if is_due and judge(sensor, references.witnesses, rates, mekf, findings, seen.residual):
            _forgive(references)


@stage
def correct_attitude(
    references: References, rates: Rates, mekf: Filter, sky: Ephemeris, findings: Findings
) -> None:
    for index in range(references.count):
        sensor = references.sensors[index]
        if not (sensor.is_waiting and rates.has_rate):
            continue
        if sensor.waiting_s > mekf.now.time_s + ROUNDING_S:
            continue
        sensor.is_waiting = 0
        if mekf.running and not attitude_variance(mekf) < LOST_VARIANCE:
            mekf.running = 0
        if not mekf.running:
            _forgive(references)
            _try_start(references, sensor, mekf, sky, findings)
        if mekf.running:
            _compare(references, sensor, rates, mekf, sky, findings)
