"""Thrusters report nothing, so each is judged by the momentum that the vehicle gains."""

import math
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel, stage
from astro.vectors import ZERO, add, add_scaled, apply, cross, norm, scale, subtract
from fsw.bus import Bus
from fsw.navigation.drives import STRIKES
from fsw.navigation.dynamics import Dynamics, known_torque, total_momentum
from fsw.navigation.estimate import Estimate, Health
from fsw.navigation.findings import Device, Finding, Findings, subject_of
from fsw.navigation.rates import Rates
from fsw.settings import FlightSettings
from telemetry.devices import THRUSTERS
from telemetry.events import post
from telemetry.messages import ActuatorCommand, SensorFrame

# The unexplained impulse must be what a fault would give, to within this share of it.
FIT = 0.35
INERTIA_ERROR = 0.1
# A window waits for a pause between pulses, but for no more than so many times its length.
LONGEST_WINDOW = 5.0


class Thruster(Record):
    subject: int
    torque_nm: Vector
    min_on_time_s: float
    burning_s: float
    burned_s: float
    silent_strikes: int
    open_strikes: int
    was_cleared: int


class Thrusters(Record):
    count: int
    units: Annotated[Array[Thruster], THRUSTERS]
    period_s: float
    delay_s: float
    window_s: float
    noise_nms: float
    began_s: float
    fired_s: float
    momentum_nms: Vector
    rate_rad_s: Vector
    """Both at the start of the window."""
    impulse_nms: Vector
    swing_nms: float
    """The gyroscopic part of that impulse, which is only as good as the inertia."""
    suspect: int
    """The number of the last one switched off, for as long as its symptom has not ended."""
    suspected_of: int


@stage
def expect_thrust(
    thrusters: Thrusters, command: ActuatorCommand, dynamics: Dynamics, findings: Findings
) -> None:
    torque, period_s = ZERO, thrusters.period_s
    for index in range(thrusters.count):
        unit, ordered_s = thrusters.units[index], command.thruster_on_time_s[index]
        if ordered_s > 0.0 and ordered_s >= unit.min_on_time_s:
            unit.burning_s = min(ordered_s, max(period_s, unit.min_on_time_s))
        if unit.burning_s > 0.0:
            burn_s = min(unit.burning_s, period_s)
            unit.burning_s, unit.burned_s = unit.burning_s - burn_s, unit.burned_s + burn_s
            torque = add_scaled(torque, burn_s / period_s, unit.torque_nm)
            thrusters.fired_s = findings.time_s
    dynamics.thrust_nm = torque


@kernel
def _strikes(strikes: int, surplus: Vector, expected: Vector, blur: float) -> int:
    """A window in which the fault could not have shown leaves the count as it was."""
    if norm(expected) <= blur:
        return strikes
    return strikes + 1 if norm(subtract(surplus, expected)) < FIT * norm(expected) else 0


@kernel
def _switch_off(
    thrusters: Thrusters, index: int, finding: int, health: Health, findings: Findings
) -> None:
    """The two of a couple give one torque, so they are told apart by trying each in turn."""
    unit = thrusters.units[index]
    health.thruster_failed[index], health.changes = 1, health.changes + 1
    post(findings.events, findings.time_s, finding, unit.subject, 0.0)
    if thrusters.suspect:
        twin = thrusters.units[thrusters.suspect - 1]
        is_twin = norm(subtract(twin.torque_nm, unit.torque_nm)) < FIT * norm(unit.torque_nm)
        if is_twin and not twin.was_cleared:
            health.thruster_failed[thrusters.suspect - 1], twin.was_cleared = 0, 1
            post(findings.events, findings.time_s, Finding.READMITTED, twin.subject, 0.0)
    thrusters.suspect, thrusters.suspected_of = index + 1, finding
    for other in range(thrusters.count):
        thrusters.units[other].silent_strikes = thrusters.units[other].open_strikes = 0


@kernel
def _weigh(
    thrusters: Thrusters, surplus: Vector, blur: float, health: Health, findings: Findings
) -> None:
    span_s = findings.time_s - thrusters.began_s
    for index in range(thrusters.count):
        unit = thrusters.units[index]
        if health.thruster_failed[index]:
            continue
        missing, extra = (
            scale(-unit.burned_s, unit.torque_nm),
            scale(span_s - unit.burned_s, unit.torque_nm),
        )
        unit.silent_strikes = _strikes(unit.silent_strikes, surplus, missing, blur)
        unit.open_strikes = _strikes(unit.open_strikes, surplus, extra, blur)
        if max(unit.silent_strikes, unit.open_strikes) >= STRIKES:
            finding = Finding.RAN_AWAY if unit.open_strikes >= STRIKES else Finding.UNRESPONSIVE
            _switch_off(thrusters, index, finding, health, findings)
            return
        symptom = extra if thrusters.suspected_of == Finding.RAN_AWAY else missing
        is_clear = norm(symptom) > blur and norm(surplus) < FIT * norm(symptom)
        if thrusters.suspect and is_clear:
            twin = thrusters.units[thrusters.suspect - 1]
            if norm(subtract(twin.torque_nm, unit.torque_nm)) < FIT * norm(unit.torque_nm):
                thrusters.suspect = 0


@stage
def check_thrusters(
    thrusters: Thrusters,
    dynamics: Dynamics,
    findings: Findings,
    frame: SensorFrame,
    estimate: Estimate,
    health: Health,
) -> None:
    time_s, rate = findings.time_s, estimate.rate_rad_s
    momentum, span_s = total_momentum(dynamics, rate), time_s - thrusters.began_s
    torque = add(known_torque(dynamics, estimate), cross(momentum, rate))
    thrusters.impulse_nms = add_scaled(thrusters.impulse_nms, findings.elapsed_s, torque)
    thrusters.swing_nms += findings.elapsed_s * norm(cross(momentum, rate))
    is_paused = time_s - thrusters.fired_s >= thrusters.delay_s
    has_gyro = estimate.rate_valid != 0 and estimate.active_gyro != 0
    if has_gyro and not (
        frame.valid and span_s >= thrusters.window_s * (1.0 if is_paused else LONGEST_WINDOW)
    ):
        return
    if has_gyro:
        surplus = subtract(subtract(momentum, thrusters.momentum_nms), thrusters.impulse_nms)
        moved = norm(apply(dynamics.inertia_kg_m2, subtract(rate, thrusters.rate_rad_s)))
        blur = findings.gate_sigma * thrusters.noise_nms + 2.0 * INERTIA_ERROR * (
            moved + thrusters.swing_nms
        )
        _weigh(thrusters, surplus, blur, health, findings)
    thrusters.began_s, thrusters.momentum_nms, thrusters.rate_rad_s = time_s, momentum, rate
    thrusters.impulse_nms, thrusters.swing_nms = ZERO, 0.0
    for index in range(thrusters.count):
        thrusters.units[index].burned_s = 0.0


def build_thrusters(
    settings: FlightSettings, rates: Rates, dynamics: Dynamics, bus: Bus
) -> Thrusters:
    known = settings.vehicle.thrusters
    thrusters = Thrusters(count=len(known), period_s=bus.period_s, fired_s=-math.inf)
    for index, each in enumerate(known):
        unit = thrusters.units[index]
        unit.subject = subject_of(Device.THRUSTER, index)
        unit.torque_nm = cross(each.position_m, scale(each.thrust_n, each.direction))
        unit.min_on_time_s = each.min_impulse_n_s / each.thrust_n
    gyros = list(rates.gyros)[: rates.count]
    oldest_s = max([rates.shaft_age_s, *(gyro.watch.age_s - bus.period_s for gyro in gyros)])
    thrusters.delay_s = bus.latency_s + oldest_s
    thrusters.window_s = max(settings.fault_detection.confirm_s, 4 * thrusters.delay_s)
    greatest = max(map(norm, dynamics.inertia_kg_m2))
    variance = greatest**2 * max((gyro.sample_variance for gyro in gyros), default=0.0)
    variance += dynamics.least_inertia_kg_m2**2 * rates.shaft_variance
    thrusters.noise_nms = math.sqrt(2 * variance)
    return thrusters
