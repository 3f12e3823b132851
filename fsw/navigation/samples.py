"""Gathers the attitude sensors' samples that are fit to be compared with the filter."""

import math

from astro.compiled import Record, Table, Vector, kernel, stage
from astro.vectors import (
    subtract,
    unit,
)
from fsw.navigation.covariance import (
    Blocks,
    Measurement,
    mean_of,
)
from fsw.navigation.dynamics import Dynamics
from fsw.navigation.findings import Device, Findings
from fsw.navigation.mekf import Filter
from fsw.navigation.references import (
    Reference,
    error_variance,
    screen_reference,
    set_up_magnetometer,
    set_up_sun_sensor,
    set_up_tracker,
)
from fsw.navigation.sensors import KnownSensors
from fsw.navigation.settings import EstimatorSettings
from fsw.navigation.verdicts import Witnesses
from fsw.navigation.watch import (
    ROUNDING_S,
    is_on_probation,
    unpadded,
)
from telemetry.messages import SensorFrame

# Beside a star tracker a coarse sensor adds nothing but its own calibration.
COARSE_EVERY_S = 1.0
TRACKER_COUNTS_FOR_S = 2.0
DEFAULT_FLEXURE_RAD = math.radians(0.5)
TYPICAL_FIELD_NT = 40_000.0


class Sighting(Record):
    """The last usable sample of the Sun or the field, in body axes."""

    vector: Vector
    time_s: float
    expires_s: float
    variance: float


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
    sighting.expires_s, sighting.variance = time_s + lasts_s, error_variance(sensor, mekf)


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
    witnesses.field_dissent_s = witnesses.sun_dissent_s = -math.inf
    references.sun.expires_s = references.field.expires_s = references.field.time_s = -math.inf
    return references
