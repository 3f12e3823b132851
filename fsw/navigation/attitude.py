"""Starts the filter, corrects it with the samples that pass the gate, and publishes the result."""

import math

from astro.compiled import Quaternion, Record, Table, Vector, kernel, stage
from astro.quaternions import (
    conjugate,
    from_axes,
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
    unrotate,
)
from astro.vectors import X_AXIS, Y_AXIS, Z_AXIS, apply, cross, dot, norm, scale, subtract, unit
from fsw.navigation.covariance import (
    BIAS,
    Blocks,
    Measurement,
    attitude_covariance,
    mean_of,
    surprise,
    total_variance,
    variances_of,
)
from fsw.navigation.dynamics import Dynamics
from fsw.navigation.ephemeris import Ephemeris, knows_field, model_field, sun_direction
from fsw.navigation.estimate import Estimate
from fsw.navigation.findings import Device, Finding, Findings
from fsw.navigation.mekf import Filter, attitude_at, attitude_variance, correct, settle, start
from fsw.navigation.rates import MODEL, Rates
from fsw.navigation.references import (
    Reference,
    observe,
    screen_reference,
    set_up_magnetometer,
    set_up_sun_sensor,
    set_up_tracker,
)
from fsw.navigation.sensors import KnownSensors
from fsw.navigation.settings import EstimatorSettings
from fsw.navigation.verdicts import Witnesses, judge, note_agreement
from fsw.navigation.watch import (
    ROUNDING_S,
    is_on_probation,
    note_acceptance,
    note_miss,
    unpadded,
    weigh_return,
)
from telemetry.events import post
from telemetry.messages import SensorFrame

# Beyond this the filter's linear view of its error fails, and it must start again.
LOST_VARIANCE = 0.5**2
# Beside a star tracker a coarse sensor adds nothing but its own calibration.
COARSE_EVERY_S = 1.0
TRACKER_COUNTS_FOR_S = 2.0
# To start the filter the Sun and the field must be well apart, and by the expected angle.
LEAST_SEPARATION_SINE = 0.2
SEPARATION_TOLERANCE = 0.15
KNOWN_RATE_VARIANCE = 3 * 0.01**2
SUN_BY_ATTITUDE_VARIANCE = math.radians(2.0) ** 2
DEFAULT_FLEXURE_RAD = math.radians(0.5)
TYPICAL_FIELD_NT = 40_000.0


class Sighting(Record):
    """The last usable sample of the Sun or the field, in body axes."""

    vector: Vector
    time_s: float
    expires_s: float


class References(Record):
    count: int
    sensors: Table[Reference]
    seen: Measurement
    witnesses: Witnesses
    sun: Sighting
    field: Sighting
    field_source: int
    valid_variance: float
    was_valid: int
    tracker_latency_s: float
    # The coils' activity in each of the last few frames.
    period_s: float
    coil_length: int
    coil_newest: int
    coil_history: Table[float]


@kernel
def _is_clean(references: References, sensor: Reference, time_s: float) -> bool:
    if sensor.clean_below_a_m2 == math.inf:
        return True
    back = int((time_s - sensor.watch.stamp_s) / references.period_s + 0.5)
    place = (references.coil_newest - back) % references.coil_length
    return (
        back < references.coil_length and references.coil_history[place] < sensor.clean_below_a_m2
    )


@kernel
def _sight(references: References, sensor: Reference, mekf: Filter, time_s: float) -> None:
    watch, reading = sensor.watch, unpadded(sensor.watch.values)
    if sensor.device == Device.SUN_SENSOR:
        sighting, reading, lasts_s = references.sun, unit(reading), 2.0 * watch.age_s
    else:
        # B-dot differences the field, so it keeps to one magnetometer for as long as it can.
        is_overdue = time_s - references.field.time_s > 4.0 * max(watch.age_s, 0.5)
        if sensor.index != references.field_source and not is_overdue:
            return
        sighting, lasts_s = references.field, 10.0 * max(watch.age_s, 0.5)
        references.field_source = sensor.index
        reading = subtract(reading, mean_of(mekf.errors, sensor.block))
    sighting.vector, sighting.time_s = reading, watch.stamp_s
    sighting.expires_s = time_s + lasts_s


@stage
def collect_samples(
    references: References, mekf: Filter, dynamics: Dynamics, findings: Findings, frame: SensorFrame
) -> None:
    time_s, place = findings.time_s, references.coil_newest + 1
    references.coil_newest = place if place < references.coil_length else 0
    references.coil_history[references.coil_newest] = dynamics.coil_activity_a_m2
    has_tracker = time_s - references.witnesses.tracker_s < TRACKER_COUNTS_FOR_S
    for index in range(references.count):
        sensor = references.sensors[index]
        watch = sensor.watch
        if not frame.valid:
            watch.heard_s += findings.elapsed_s
            continue
        screen_reference(sensor, findings, frame)
        is_fit = watch.fresh and (not watch.isolated_for or is_on_probation(watch))
        if not (is_fit and _is_clean(references, sensor, time_s)):
            continue
        is_coarse = sensor.device != Device.STAR_TRACKER
        if is_coarse and not watch.isolated_for and not watch.misses:
            _sight(references, sensor, mekf, time_s)
        is_early = watch.stamp_s + ROUNDING_S < sensor.compared_s + COARSE_EVERY_S
        if not (sensor.is_waiting or (is_coarse and has_tracker and is_early and not watch.misses)):
            sensor.is_waiting, sensor.waiting_s, sensor.waiting = 1, watch.stamp_s, watch.values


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
    true_sun, true_field = sun_direction(sky), unit(model_field(sky, field.time_s))
    is_apart = norm(cross(seen_sun, seen_field)) > LEAST_SEPARATION_SINE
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
            weigh_return(watch, findings, True, (0.0, 0.0, 0.0), watch.interval_s)
    elif sensor.device == Device.STAR_TRACKER:
        if start(mekf, normalise(sensor.waiting), sensor.waiting_s):
            post(findings.events, findings.time_s, Finding.FILTER_STARTED, watch.subject, 0.0)
    elif _start_from_vectors(references, mekf, sky):
        post(findings.events, findings.time_s, Finding.FILTER_STARTED, 0, 0.0)


@kernel
def _forgive(references: References) -> None:
    for index in range(references.count):
        watch = references.sensors[index].watch
        watch.misses, watch.accepted_s = 0, -math.inf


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
    if watch.isolated_for:
        weigh_return(
            watch, findings, in_gate, seen.residual, min(since_s, max(watch.interval_s, 1.0))
        )
    elif in_gate:
        note_acceptance(watch, stamp_s, seen.residual)
        note_agreement(references.witnesses, sensor.device, stamp_s)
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
    is_valid = mekf.running and estimate.rate_valid and variance < references.valid_variance
    if references.was_valid and not is_valid:
        post(findings.events, findings.time_s, Finding.ATTITUDE_LOST, 0, 0.0)
    estimate.attitude_valid = references.was_valid = is_valid
    if mekf.running:
        _publish_attitude(references, rates, mekf, findings.time_s - mekf.now.time_s, estimate)
    _publish_vectors(
        references, sky, findings.time_s, variance < SUN_BY_ATTITUDE_VARIANCE, estimate
    )


def build_references(
    blocks: Blocks, settings: EstimatorSettings, sensors: KnownSensors, period_s: float
) -> References:
    """Trackers come first, so that in each cycle the coarse sensors meet the best attitude."""
    trackers, magnetometers, suns = (
        sensors.star_trackers,
        sensors.magnetometers,
        sensors.sun_sensors,
    )
    count = len(trackers) + len(magnetometers) + len(suns)
    references = References(count=count, sensors=Table.of(Reference, count), period_s=period_s)
    units = iter(references.sensors)
    flexure_rad = DEFAULT_FLEXURE_RAD if settings.flexure_rad is None else settings.flexure_rad

    def flexure_to(node: int | None) -> float:
        carriers = {gyro.node for gyro in sensors.gyros} or {None}
        return 0.0 if carriers == {node} else flexure_rad

    def next_unit(index: int) -> Reference:
        sensor = next(units)
        sensor.index = index
        return sensor

    for index, tracker in enumerate(trackers):
        set_up_tracker(next_unit(index), tracker, blocks, period_s, flexure_to(tracker.node))
    hub_flexure_rad = max([flexure_to(None), *(flexure_to(each.node) for each in trackers)])
    extra_nt = math.hypot(settings.field_model_error_nt, TYPICAL_FIELD_NT * hub_flexure_rad)
    for index, magnetometer in enumerate(magnetometers):
        set_up_magnetometer(next_unit(index), magnetometer, blocks, period_s, extra_nt)
    for index, sun in enumerate(suns):
        set_up_sun_sensor(next_unit(index), sun, blocks, period_s, hub_flexure_rad)

    references.valid_variance = settings.max_sigma_rad**2
    references.tracker_latency_s = min((each.latency_s for each in trackers), default=0.0)
    oldest_s = max((each.latency_s for each in magnetometers), default=0.0)
    references.coil_length = math.ceil(oldest_s / period_s) + 3
    references.coil_history = Table.of(float, references.coil_length)
    witnesses = references.witnesses
    witnesses.tracker_s = witnesses.field_s = witnesses.sun_s = witnesses.relearned_s = -math.inf
    references.sun.expires_s = references.field.expires_s = references.field.time_s = -math.inf
    return references
