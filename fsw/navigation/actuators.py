"""Reads the actuators' own sensors, and switches off any unit that fails."""

import math

from astro.compiled import Record, Table, Vector, kernel, stage
from astro.vectors import ZERO, add_scaled, cross, norm, scale, subtract
from fsw.bus import Bus
from fsw.navigation.drives import Drive, carry_on, close_window, has_leapt, note_command
from fsw.navigation.dynamics import Dynamics, total_momentum
from fsw.navigation.estimate import Estimate, Health
from fsw.navigation.findings import Device, Finding, Findings, subject_of
from fsw.navigation.sensors import KnownSampling, KnownSensors
from fsw.navigation.watch import ROUNDING_S, repeat_limit, sample_variance
from fsw.settings import FlightSettings
from telemetry.events import post
from telemetry.messages import SensorFrame

# What a real drive may add to the delays that the flight software knows of.
UNKNOWN_DELAY_S = 0.1
WINDOW_IN_DELAYS = 4.0
SHORTEST_CHECK_S = 0.1
# Shares of an actuator's limit, below which no error is held against it.
WHEEL_FLOOR = 0.001
MARGIN = 0.02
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
    if drive.repeats > drive.repeat_limit and drive.leap == 0.0:
        _fail_sensor(drive, port, health, findings, Finding.STUCK)


@kernel
def _check_leaps(
    actuators: Actuators, health: Health, findings: Findings, dynamics: Dynamics, estimate: Estimate
) -> None:
    """A rotor that really stops hands its momentum to the body; a false reading does not."""
    time_s, rate = findings.time_s, estimate.rate_rad_s
    momentum, earlier = total_momentum(dynamics, rate), actuators.earlier_momentum
    turned = norm(subtract(rate, actuators.checked_rate))
    for index in range(actuators.shaft_count):
        drive, port = actuators.drives[index], actuators.ports[index]
        if drive.leap != 0.0 and time_s - drive.leapt_s >= actuators.reaction_s:
            appeared = norm(subtract(momentum, drive.momentum_before_leap))
            lost = abs(drive.before_leap) - abs(drive.value)
            if (
                drive.is_wheel
                and lost > 0.0
                and (appeared < 0.5 * lost or not estimate.active_gyro)
            ):
                post(findings.events, time_s, Finding.SEIZED, drive.subject, 0.0)
            else:
                silent = drive.reading == 0.0
                _fail_sensor(
                    drive, port, health, findings, Finding.SILENT if silent else Finding.JUMPED
                )
                drive.value = drive.before_leap
            drive.leap = 0.0
        elif drive.is_driven and not drive.failed:
            slack = 2.0 * drive.per_unit * turned if drive.is_wheel else 0.0
            if has_leapt(drive, time_s - actuators.checked_s, slack):
                drive.leapt_s, drive.momentum_before_leap = time_s, earlier
                drive.leapt_s -= 0.0 if drive.is_wheel else actuators.reaction_s
                _fail(drive, port, health)
    actuators.earlier_momentum, actuators.checked_momentum = actuators.checked_momentum, momentum
    actuators.checked_s, actuators.checked_rate = time_s, rate


@kernel
def _close_windows(
    actuators: Actuators, health: Health, findings: Findings, estimate: Estimate
) -> None:
    span_s = findings.time_s - actuators.window_began_s
    # A wheel's speed is relative to the body, so it changes as the body's rate does.
    turned = norm(subtract(estimate.rate_rad_s, actuators.window_rate))
    turned = 1.5 * turned if estimate.rate_valid else 0.2 * span_s
    for index in range(actuators.count):
        drive = actuators.drives[index]
        if drive.is_driven and not drive.failed:
            slack = drive.per_unit * turned if drive.is_wheel else 0.0
            finding = close_window(drive, span_s, actuators.tolerance, slack)
            if finding:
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


def _wheel_drives(settings: FlightSettings, sensors: KnownSensors, bus: Bus) -> list[Drive]:
    tachometer, drives = sensors.tachometers, []
    noise, resolution = tachometer.noise_rad_s, tachometer.resolution_rad_s
    for index, wheel in enumerate(settings.vehicle.wheels):
        inertia, top = wheel.inertia_kg_m2, wheel.max_speed_rad_s
        known_nm = wheel.coulomb_friction_nm + wheel.viscous_friction_nms * top
        drives.append(
            Drive(
                subject=subject_of(Device.WHEEL, index),
                sensor_subject=subject_of(Device.TACHOMETER, index),
                axis=wheel.axis,
                per_unit=inertia,
                is_wheel=True,
                is_driven=True,
                limit=wheel.max_torque_nm,
                lowest=-inertia * top,
                highest=inertia * top,
                delay_s=wheel.lag_s + tachometer.age_s(bus.period_s),
                slew=math.inf,
                sigma=inertia * math.sqrt(sample_variance(noise, resolution)),
                repeat_limit=_cycles_stuck(settings, tachometer, noise, resolution, bus),
                margin=settings.fault_detection.friction_tolerance * wheel.max_torque_nm + known_nm,
                floor=WHEEL_FLOOR * wheel.max_torque_nm,
                dry_friction=wheel.coulomb_friction_nm,
                viscous_friction=wheel.viscous_friction_nms / inertia,
                value=inertia * wheel.speed_rad_s,
            )
        )
    return drives


def _gimbal_drives(settings: FlightSettings, sensors: KnownSensors, bus: Bus) -> list[Drive]:
    encoder, drives = sensors.gimbal_encoders, []
    noise, resolution = encoder.noise_rad, encoder.resolution_rad
    for index, unit in enumerate(settings.vehicle.gyrodynes):
        rotor, limit = scale(unit.momentum_nms, unit.spin_axis), unit.max_rate_rad_s or 0.0
        drives.append(
            Drive(
                subject=subject_of(Device.GYRODYNE, index),
                sensor_subject=subject_of(Device.GIMBAL_ENCODER, index),
                axis=rotor,
                transverse=cross(unit.gimbal_axis, rotor),
                per_unit=1.0,
                is_driven=not unit.passive,
                limit=limit,
                lowest=-math.inf if unit.min_angle_rad is None else unit.min_angle_rad,
                highest=math.inf if unit.max_angle_rad is None else unit.max_angle_rad,
                delay_s=unit.lag_s + encoder.age_s(bus.period_s),
                slew=unit.max_acceleration_rad_s2 or math.inf,
                sigma=math.sqrt(sample_variance(noise, resolution)),
                repeat_limit=_cycles_stuck(settings, encoder, noise, resolution, bus),
                margin=MARGIN * limit,
            )
        )
    return drives


def _coil_drives(settings: FlightSettings, bus: Bus) -> list[Drive]:
    return [
        Drive(
            subject=subject_of(Device.MAGNETORQUER, index),
            axis=coil.axis,
            is_driven=True,
            lowest=-math.inf,
            highest=math.inf,
            delay_s=coil.lag_s,
            slew=math.inf,
            margin=MARGIN * coil.max_dipole_a_m2,
        )
        for index, coil in enumerate(settings.vehicle.magnetorquers)
    ]


def _cycles_stuck(
    settings: FlightSettings, sensor: KnownSampling, noise: float, resolution: float, bus: Bus
) -> int:
    """The frame repeats a shaft's reading until the next sample, so cycles are what is counted."""
    samples_s = (repeat_limit(noise, resolution, 1) + 2) * sensor.interval_s(bus.period_s)
    lasts_s = max(samples_s, settings.fault_detection.confirm_s) + sensor.latency_s
    return min(2**62, math.ceil(lasts_s / bus.period_s))


def build_actuators(settings: FlightSettings, sensors: KnownSensors, bus: Bus) -> Actuators:
    frame, command, health, period_s = bus.frame, bus.command, bus.health, bus.period_s
    wheels, gimbals = _wheel_drives(settings, sensors, bus), _gimbal_drives(settings, sensors, bus)
    coils = _coil_drives(settings, bus)
    groups = (
        (wheels, frame.wheel_speed_rad_s, command.wheel_torque_nm, health.wheel_failed),
        (gimbals, frame.gyrodyne_angle_rad, command.gyrodyne_rate_rad_s, health.gyrodyne_failed),
        (
            coils,
            frame.magnetorquer_dipole_a_m2,
            command.magnetorquer_dipole_a_m2,
            health.magnetorquer_failed,
        ),
    )
    drives = [*wheels, *gimbals, *coils]
    for drive in drives:
        drive.delay_s += bus.latency_s + UNKNOWN_DELAY_S
        drive.friction, drive.friction_at, drive.reading = math.inf, 1.0, math.nan
    actuators = Actuators(
        wheel_count=len(wheels),
        shaft_count=len(wheels) + len(gimbals),
        count=len(drives),
        drives=Table.of(Drive, len(drives)),
        ports=Table.of(Port, len(drives)),
        tolerance=settings.fault_detection.gain_tolerance,
    )
    actuators.drives.fill(drives)
    actuators.ports.fill(
        Port(index=index, readings=readings, commands=commands, flags=flags)
        for units, readings, commands, flags in groups
        for index in range(len(units))
    )
    ages_s = sensors.tachometers.age_s(period_s), sensors.gimbal_encoders.age_s(period_s)
    actuators.check_s = max(SHORTEST_CHECK_S, *ages_s)
    gyro_age_s = max((gyro.age_s(period_s) for gyro in sensors.gyros), default=0.0)
    actuators.reaction_s = actuators.check_s + gyro_age_s
    longest_s = max([actuators.check_s, *(drive.delay_s for drive in drives)])
    actuators.window_s = max(settings.fault_detection.confirm_s, WINDOW_IN_DELAYS * longest_s)
    return actuators
