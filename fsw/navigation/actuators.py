"""Reads the actuators' own sensors, and switches off any unit that fails."""

import math

from astro.compiled import Record, Table, Vector, kernel, stage
from astro.vectors import ZERO, add_scaled, norm, subtract
from fsw.navigation.drives import Drive, carry_on, close_window, has_leapt, note_command
from fsw.navigation.dynamics import Dynamics, total_momentum
from fsw.navigation.estimate import Estimate, Health
from fsw.navigation.findings import Finding, Findings
from fsw.navigation.watch import ROUNDING_S
from telemetry.events import post
from telemetry.messages import SensorFrame

ABSURD = 1e9


class Port(Record):
    """Where one unit's numbers lie in the messages."""

    index: int
    readings: Table[float]
    commands: Table[float]
    flags: Table[int]


class Actuators(Record):
    """Wheels come first, then gyrodynes, then coils."""

    wheel_count: int
    shaft_count: int
    count: int
    drives: Table[Drive]
    ports: Table[Port]
    tolerance: float
    window_s: float
    window_began_s: float
    window_rate: Vector
    check_s: float
    checked_s: float
    checked_rate: Vector
    reaction_s: float
    """How long the gyro may take to show what a rotor did to the body."""
    checked_momentum: Vector
    earlier_momentum: Vector
    """The whole vehicle's, at the last two checks."""


@kernel
def _fail(drive: Drive, port: Port, health: Health) -> None:
    drive.failed = port.flags[port.index] = 1
    health.changes += 1


@kernel
def _fail_sensor(
    drive: Drive, port: Port, health: Health, findings: Findings, finding: int
) -> None:
    if findings.enabled and not drive.sensor_failed:
        drive.sensor_failed = 1
        _fail(drive, port, health)
        post(findings.events, findings.time_s, finding, drive.sensor_subject, 0.0)
        if finding == Finding.STUCK:
            drive.value += drive.unseen


@kernel
def _read_shaft(
    drive: Drive, port: Port, health: Health, findings: Findings, command: float
) -> None:
    reading = port.readings[port.index] * drive.per_unit
    if drive.sensor_failed or not abs(reading) < ABSURD:
        carry_on(drive, command, findings.elapsed_s)
        drive.garbled_s += findings.elapsed_s
        if drive.garbled_s > findings.confirm_s:
            _fail_sensor(drive, port, health, findings, Finding.GARBLED)
        return
    drive.repeats = drive.repeats + 1 if reading == drive.reading else 0
    drive.value, drive.reading, drive.garbled_s = reading, reading, 0.0
    drive.unseen = drive.unseen if drive.repeats else 0.0
    if drive.repeats > drive.repeat_limit and drive.leap == 0.0:
        _fail_sensor(drive, port, health, findings, Finding.STUCK)


@kernel
def _explain_leap(
    drive: Drive, port: Port, health: Health, findings: Findings, momentum: Vector, has_gyro: int
) -> None:
    """A rotor that really stops hands its momentum to the body; a false reading does not."""
    appeared = norm(subtract(momentum, drive.momentum_before_leap))
    lost = abs(drive.before_leap) - abs(drive.value)
    if abs(drive.value - drive.before_leap) < 0.5 * abs(drive.leap):
        drive.checked = drive.value  # It was one wild reading.
    elif drive.is_wheel and lost > 0.0 and (appeared < 0.5 * lost or not has_gyro):
        _fail(drive, port, health)
        post(findings.events, findings.time_s, Finding.SEIZED, drive.subject, 0.0)
    else:
        finding = Finding.SILENT if drive.reading == 0.0 else Finding.JUMPED
        _fail_sensor(drive, port, health, findings, finding)
        drive.value = drive.before_leap
    drive.leap = 0.0


@kernel
def _check_leaps(
    actuators: Actuators, health: Health, findings: Findings, dynamics: Dynamics, estimate: Estimate
) -> None:
    time_s, rate = findings.time_s, estimate.rate_rad_s
    momentum = total_momentum(dynamics, rate)
    turned = norm(subtract(rate, actuators.checked_rate))
    for index in range(actuators.shaft_count):
        drive, port = actuators.drives[index], actuators.ports[index]
        if drive.leap != 0.0:
            if time_s - drive.leapt_s + ROUNDING_S >= actuators.reaction_s:
                _explain_leap(drive, port, health, findings, momentum, estimate.active_gyro)
        elif drive.is_driven and not drive.failed:
            slack = 2.0 * drive.per_unit * turned if drive.is_wheel else 0.0
            if has_leapt(drive, time_s - actuators.checked_s, slack):
                drive.leapt_s, drive.momentum_before_leap = time_s, actuators.earlier_momentum
    actuators.earlier_momentum, actuators.checked_momentum = actuators.checked_momentum, momentum
    actuators.checked_s, actuators.checked_rate = time_s, rate


@kernel
def _close_windows(
    actuators: Actuators, health: Health, findings: Findings, estimate: Estimate
) -> None:
    for index in range(actuators.shaft_count):
        if actuators.drives[index].leap != 0.0:
            return
    span_s = findings.time_s - actuators.window_began_s
    # A wheel's speed is relative to the body, so it changes as the body's rate does.
    turned = norm(subtract(estimate.rate_rad_s, actuators.window_rate))
    turned = 1.5 * turned if estimate.rate_valid else 0.2 * span_s
    for index in range(actuators.count):
        drive = actuators.drives[index]
        if drive.is_driven and not drive.failed:
            slack = drive.per_unit * turned if drive.is_wheel else 0.0
            finding = close_window(drive, span_s, actuators.tolerance, slack)
            # A still shaft and a stuck sensor differ in that a sound sensor goes on dithering.
            if finding and drive.repeats > drive.repeat_limit // 4:
                _fail_sensor(drive, actuators.ports[index], health, findings, Finding.STUCK)
            elif finding:
                _fail(drive, actuators.ports[index], health)
                post(findings.events, findings.time_s, finding, drive.subject, 0.0)
    actuators.window_began_s, actuators.window_rate = findings.time_s, estimate.rate_rad_s


@kernel
def _begin(actuators: Actuators, time_s: float) -> None:
    actuators.window_began_s = actuators.checked_s = time_s
    for index in range(actuators.count):
        drive = actuators.drives[index]
        drive.start = drive.checked = drive.value
        drive.asked = drive.effort = 0.0


@stage
def read_actuators(
    actuators: Actuators,
    dynamics: Dynamics,
    findings: Findings,
    frame: SensorFrame,
    estimate: Estimate,
    health: Health,
) -> None:
    elapsed_s, stored, dipole, activity = findings.elapsed_s, ZERO, ZERO, 0.0
    for index in range(actuators.count):
        drive, port = actuators.drives[index], actuators.ports[index]
        command = port.commands[port.index]
        note_command(drive, command, elapsed_s)
        if index >= actuators.shaft_count:
            reading = port.readings[port.index]
            reading = reading if frame.valid and abs(reading) < ABSURD else command
            drive.value += reading * elapsed_s
            dipole, activity = add_scaled(dipole, reading, drive.axis), activity + abs(reading)
            continue
        if frame.valid:
            _read_shaft(drive, port, health, findings, command)
        else:
            carry_on(drive, command, elapsed_s)
        if index < actuators.wheel_count:
            estimate.wheel_speed_rad_s[port.index] = drive.value / drive.per_unit
            stored = add_scaled(stored, drive.value, drive.axis)
        else:
            estimate.gyrodyne_angle_rad[port.index] = drive.value
            stored = add_scaled(stored, math.cos(drive.value), drive.axis)
            stored = add_scaled(stored, math.sin(drive.value), drive.transverse)
    dynamics.stored_nms, dynamics.dipole_a_m2, dynamics.coil_activity_a_m2 = (
        stored,
        dipole,
        activity,
    )


@stage
def check_actuators(
    actuators: Actuators,
    dynamics: Dynamics,
    findings: Findings,
    frame: SensorFrame,
    estimate: Estimate,
    health: Health,
) -> None:
    time_s = findings.time_s + ROUNDING_S
    # Bound motors take a moment to show their real speeds, and a gap leaves nothing to compare.
    is_after_gap = time_s - actuators.checked_s > actuators.window_s
    if not frame.valid:
        return
    if time_s < actuators.reaction_s or is_after_gap:
        _begin(actuators, findings.time_s)
    if time_s - actuators.checked_s >= actuators.check_s:
        _check_leaps(actuators, health, findings, dynamics, estimate)
    if time_s - actuators.window_began_s >= actuators.window_s:
        _close_windows(actuators, health, findings, estimate)
