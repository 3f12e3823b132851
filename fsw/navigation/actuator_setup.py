"""Sets up the watch over the actuators from what the flight software knows of them."""

import math

from astro.compiled import Table
from astro.vectors import cross, scale
from fsw.bus import Bus
from fsw.navigation.actuators import Actuators, Port
from fsw.navigation.drives import Drive
from fsw.navigation.findings import Device, subject_of
from fsw.navigation.sensors import KnownSampling, KnownSensors
from fsw.navigation.watch import repeat_limit, sample_variance
from fsw.settings import FlightSettings

# What a real drive may add to the delays that the flight software knows of.
UNKNOWN_DELAY_S = 0.1
WINDOW_IN_DELAYS = 4.0
SHORTEST_CHECK_S = 0.1
# Shares of an actuator's limit, below which no error is held against it.
WHEEL_FLOOR = 0.001
MARGIN = 0.02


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
