"""The flight software's own orbit, Sun and magnetic field."""

import math
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel, stage
from astro.constants import ASTRONOMICAL_UNIT_M, DAY_S, EARTH_RADIUS_M, MU
from astro.epochs import decimal_year
from astro.geomagnetism import (
    FieldModel,
    direct_dipole_field,
    harmonic_field,
    load_igrf,
)
from astro.onboard_earth import (
    OnboardEarth,
    believed_earth_to_inertial,
    believed_inertial_state,
    set_up_onboard_earth,
)
from astro.orbits import oblateness_acceleration, tidal_strength
from astro.quaternions import rotate, unrotate
from astro.vectors import Z_AXIS, ZERO, add, add_scaled, is_finite, norm, scale, subtract, unit
from fsw.bus import Bus
from fsw.navigation.estimate import Estimate
from fsw.navigation.findings import Device, Finding, Findings, subject_of
from fsw.navigation.sensors import KnownSensors
from fsw.navigation.watch import (
    Watch,
    is_on_probation,
    is_usable,
    isolate,
    note_acceptance,
    note_miss,
    padded,
    repeat_limit,
    sample_variance,
    screen,
    set_up_watch,
    weigh_return,
)
from fsw.settings import FlightSettings
from telemetry.devices import GNSS_RECEIVERS
from telemetry.messages import SensorFrame
from telemetry.schedule import Schedule, first_cycle_at

LONGEST_STEP_S = 1.0
SLOW_PARTS_EVERY_S = 10.0
# What the model of gravity leaves out, as white noise in (m/s^2)^2 s.
ACCELERATION_NOISE = 1e-6
# The gate also lets through what a burn or a tether could do unknown to the model.
SLACK_M = 100.0
SLACK_M_S2 = 0.05
FARTHEST_M = 1e11


class Receiver(Record):
    watch: Watch
    position_variance: float
    velocity_variance: float


class Ephemeris(Record):
    receiver_count: int
    receivers: Annotated[Array[Receiver], GNSS_RECEIVERS]
    is_earth_fixed: int
    mu: float
    has_j2: int
    has_orbit: int
    time_s: float
    fixed_s: float
    position_m: Vector
    velocity_m_s: Vector
    acceleration_m_s2: Vector
    # One covariance serves all three axes.
    position_variance: float
    covariance: float
    velocity_variance: float
    slow_parts_s: float
    pole: Vector
    sun_m: Vector
    earth: OnboardEarth
    has_field: int
    igrf: FieldModel


@kernel
def sun_position(days: float) -> Vector:
    """Apparent, in the GCRF, at TT days since J2000: Newcomb's orbit and its largest terms."""
    t, degree = days / 36525.0 + 1.0, math.pi / 180.0
    anomaly = degree * (358.47583 + 35999.04975 * t - 0.00015 * t * t)
    centre = (
        (1.919460 - 0.004789 * t) * math.sin(anomaly)
        + (0.020094 - 0.0001 * t) * math.sin(2.0 * anomaly)
        + 0.000293 * math.sin(3.0 * anomaly)
    )
    planets_and_moon = (
        0.00134 * math.cos(degree * (153.23 + 22518.7541 * t))
        + 0.00154 * math.cos(degree * (216.57 + 45037.5082 * t))
        + 0.00200 * math.cos(degree * (312.69 + 32964.3577 * t))
        + 0.00179 * math.sin(degree * (350.74 + 445267.1142 * t))
        + 0.00178 * math.sin(degree * (231.19 + 20.20 * t))
    )
    mean, aberration, precession = 279.69668 + 36000.76892 * t, 0.00569, 1.39697 * (t - 1.0)
    longitude = degree * (mean + centre + planets_and_moon - aberration - precession)
    latitude = -degree * 0.01306 * (t - 1.0) * math.sin(longitude + degree * 5.1)
    x, y, tilt = math.cos(longitude), math.sin(longitude), degree * 23.439279
    cosine, sine = math.cos(tilt), math.sin(tilt)
    direction = x, y * cosine - latitude * sine, y * sine + latitude * cosine
    return scale(ASTRONOMICAL_UNIT_M * (1.0 - 0.0167 * math.cos(anomaly)), direction)


@kernel
def sun_direction(ephemeris: Ephemeris) -> Vector:
    return unit(subtract(ephemeris.sun_m, ephemeris.position_m))


@kernel
def knows_field(ephemeris: Ephemeris) -> bool:
    return ephemeris.has_orbit != 0 and ephemeris.has_field != 0


@kernel
def model_field(ephemeris: Ephemeris, time_s: float) -> Vector:
    """In the GCRF, at a time near the present."""
    offset_s = time_s - ephemeris.time_s
    velocity = add_scaled(ephemeris.velocity_m_s, 0.5 * offset_s, ephemeris.acceleration_m_s2)
    position = add_scaled(ephemeris.position_m, offset_s, velocity)
    if not ephemeris.igrf.degree:
        return direct_dipole_field(position)
    earth = believed_earth_to_inertial(ephemeris.earth, time_s)
    return rotate(earth, harmonic_field(ephemeris.igrf, unrotate(earth, position)))


@kernel
def _gravity(ephemeris: Ephemeris, position: Vector) -> Vector:
    if ephemeris.mu == 0.0:
        return ZERO
    central = scale(-tidal_strength(ephemeris.mu, position), position)
    if not ephemeris.has_j2:
        return central
    return add(central, oblateness_acceleration(position, ephemeris.pole))


@kernel
def _coast(
    ephemeris: Ephemeris, position: Vector, velocity: Vector, pull: Vector, span_s: float
) -> tuple[Vector, Vector, Vector]:
    """Velocity Verlet. `pull` is gravity at the position."""
    steps = math.ceil(span_s / LONGEST_STEP_S)
    for _ in range(steps):
        velocity = add_scaled(velocity, 0.5 * span_s / steps, pull)
        position = add_scaled(position, span_s / steps, velocity)
        pull = _gravity(ephemeris, position)
        velocity = add_scaled(velocity, 0.5 * span_s / steps, pull)
    return position, velocity, pull


@kernel
def _propagate(orbit: Ephemeris, span_s: float) -> None:
    state = _coast(orbit, orbit.position_m, orbit.velocity_m_s, orbit.acceleration_m_s2, span_s)
    orbit.position_m, orbit.velocity_m_s, orbit.acceleration_m_s2 = state
    noise, carried = ACCELERATION_NOISE * span_s, span_s * orbit.velocity_variance
    orbit.position_variance += span_s * (2.0 * orbit.covariance + carried + noise * span_s / 3.0)
    orbit.covariance += carried + 0.5 * noise * span_s
    orbit.velocity_variance += noise


@kernel
def _blend_in(orbit: Ephemeris, receiver: Receiver, miss: Vector, rate_miss: Vector) -> None:
    """The Kalman update of position and velocity, by a measurement of both."""
    pp, pv, vv = orbit.position_variance, orbit.covariance, orbit.velocity_variance
    a, b = pp + receiver.position_variance, vv + receiver.velocity_variance
    inverse = 1.0 / (a * b - pv * pv)
    p_by_p, p_by_v = (pp * b - pv * pv) * inverse, pv * (a - pp) * inverse
    v_by_p, v_by_v = pv * (b - vv) * inverse, (vv * a - pv * pv) * inverse
    orbit.position_m = add_scaled(add_scaled(orbit.position_m, p_by_p, miss), p_by_v, rate_miss)
    orbit.velocity_m_s = add_scaled(add_scaled(orbit.velocity_m_s, v_by_p, miss), v_by_v, rate_miss)
    orbit.position_variance = p_by_p * receiver.position_variance
    orbit.covariance = p_by_v * receiver.velocity_variance
    orbit.velocity_variance = v_by_v * receiver.velocity_variance


@kernel
def _take_fix(
    orbit: Ephemeris, receiver: Receiver, findings: Findings, position: Vector, velocity: Vector
) -> None:
    watch, stamp_s = receiver.watch, receiver.watch.stamp_s
    if orbit.is_earth_fixed:
        position, velocity = believed_inertial_state(orbit.earth, stamp_s, position, velocity)
    age_s = orbit.time_s - stamp_s
    position, velocity, pull = _coast(orbit, position, velocity, _gravity(orbit, position), age_s)
    miss = subtract(position, orbit.position_m)
    variance = orbit.position_variance + receiver.position_variance
    sigma = math.sqrt(variance + age_s**2 * receiver.velocity_variance)
    slack = SLACK_M + 0.5 * SLACK_M_S2 * (orbit.time_s - orbit.fixed_s + age_s) ** 2
    in_gate = norm(miss) < findings.gate_sigma * sigma + slack
    if is_on_probation(watch):
        weigh_return(watch, findings, in_gate, miss, watch.interval_s)
    elif orbit.fixed_s == -math.inf:
        orbit.has_orbit, orbit.fixed_s, orbit.covariance = 1, orbit.time_s, 0.0
        orbit.position_m, orbit.velocity_m_s, orbit.acceleration_m_s2 = position, velocity, pull
        orbit.position_variance = receiver.position_variance
        orbit.velocity_variance = receiver.velocity_variance
    elif in_gate:
        note_acceptance(watch, stamp_s, miss)
        _blend_in(orbit, receiver, miss, subtract(velocity, orbit.velocity_m_s))
        orbit.fixed_s = orbit.time_s
    elif note_miss(watch, findings, stamp_s, miss):
        is_frozen = watch.repeats >= watch.misses
        isolate(watch, findings, Finding.STUCK if is_frozen else Finding.JUMPED)
        if not findings.enabled:
            orbit.fixed_s, watch.misses = -math.inf, 0


@stage
def follow_orbit(
    orbit: Ephemeris, findings: Findings, frame: SensorFrame, estimate: Estimate
) -> None:
    time_s = findings.time_s
    if not time_s - orbit.slow_parts_s < SLOW_PARTS_EVERY_S:
        believed_earth_to_inertial(orbit.earth, time_s)
        orbit.slow_parts_s, orbit.pole = time_s, rotate(orbit.earth.precession, Z_AXIS)
        orbit.sun_m = sun_position(orbit.earth.start_days + time_s / DAY_S)
    if orbit.has_orbit:
        _propagate(orbit, time_s - orbit.time_s)
    orbit.time_s = time_s
    for index in range(orbit.receiver_count):
        receiver = orbit.receivers[index]
        watch = receiver.watch
        if not frame.valid:
            watch.heard_s += findings.elapsed_s
            continue
        position, velocity = frame.gnss_position_m[index], frame.gnss_velocity_m_s[index]
        distance = norm(position) + norm(velocity)
        is_buried = orbit.mu > 0.0 and norm(position) < 0.9 * EARTH_RADIUS_M
        size = math.inf if is_buried else distance / FARTHEST_M
        screen(
            watch,
            findings,
            frame.gnss_valid[index],
            frame.gnss_time_s[index],
            padded(position),
            size,
        )
        if is_usable(watch) or (watch.fresh and is_on_probation(watch)):
            _take_fix(orbit, receiver, findings, position, velocity)
    if not is_finite(add(orbit.position_m, orbit.velocity_m_s)):
        orbit.has_orbit, orbit.fixed_s = 0, -math.inf
        orbit.position_m = orbit.velocity_m_s = ZERO
    estimate.orbit_valid = orbit.has_orbit
    estimate.position_m, estimate.velocity_m_s = orbit.position_m, orbit.velocity_m_s


def build_ephemeris(
    schedule: Schedule, settings: FlightSettings, sensors: KnownSensors, bus: Bus
) -> Ephemeris:
    environment = settings.vehicle.environment
    orbit = Ephemeris(
        receiver_count=len(sensors.gnss),
        is_earth_fixed=settings.vehicle.sensors is not None,
        mu=0.0 if environment.gravity == "none" else MU,
        has_j2=environment.gravity == "j2",
        has_field=environment.magnetic_field != "none",
        fixed_s=-math.inf,
        slow_parts_s=-math.inf,
        pole=Z_AXIS,
    )
    set_up_onboard_earth(orbit.earth, settings.earth_rotation, bus.epoch)
    for index, known in enumerate(sensors.gnss):
        receiver, noise_m = orbit.receivers[index], known.position_noise_m
        repeats = repeat_limit(noise_m, known.position_resolution_m, 3)
        set_up_watch(receiver.watch, subject_of(Device.GNSS, index), known, bus.period_s, repeats)
        receiver.position_variance = sample_variance(noise_m, known.position_resolution_m) + 1e-6
        speed = known.velocity_noise_m_s, known.velocity_resolution_m_s
        receiver.velocity_variance = sample_variance(*speed) + 1e-12
    if sensors.orbit is not None:
        orbit.take(sensors.orbit, "position_m", "velocity_m_s").has_orbit = True
        orbit.acceleration_m_s2 = _gravity(orbit, orbit.position_m)
    degrees = {"igrf": environment.igrf_degree, "tilted-dipole": 1}
    if degree := degrees.get(environment.magnetic_field):
        _keep_field_current(schedule, orbit.igrf, degree, bus)
    return orbit


def _keep_field_current(schedule: Schedule, model: FieldModel, degree: int, bus: Bus) -> None:
    control_hz = schedule.clock.control_hz

    def reload(cycle: int) -> int:
        load_igrf(model, decimal_year(bus.epoch, cycle / control_hz), degree)
        return cycle + first_cycle_at(DAY_S, control_hz)

    reload(0)
    schedule.chores.append(reload)
