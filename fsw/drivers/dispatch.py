"""Writes the actuator command for the present mode. Nothing leaves here past a limit."""

import math
from typing import Annotated

from astro.compiled import Array, Record, kernel, stage
from astro.vectors import ZERO, add_scaled, clamp
from fsw.demand import Demand
from fsw.drivers.allocation import Allocator, allocate
from fsw.drivers.wheels import WheelDriver, allocate_body_torque, speed_loop, wheel_momentum
from fsw.guidance import Guidance
from fsw.modes import Mode
from fsw.navigation.estimate import Estimate
from telemetry.devices import MAGNETORQUERS
from telemetry.messages import ActuatorCommand, SensorFrame


class Drivers(Record):
    wheels: WheelDriver
    magnetorquers: Allocator
    ordered_dipole_a_m2: Annotated[Array[float], MAGNETORQUERS]


@kernel
def within_limit(value: float, limit: float) -> float:
    return clamp(value, -limit, limit) if math.isfinite(value) else 0.0


@stage
def sum_momentum(drivers: Drivers, estimate: Estimate, demand: Demand) -> None:
    demand.stored_momentum_nms = wheel_momentum(drivers.wheels, estimate.wheel_speed_rad_s)


@kernel
def _drive_wheels(
    driver: WheelDriver, mode: int, speeds: Array[float], demand: Demand, motors: Array[float]
) -> None:
    allocate_body_torque(driver, demand.torque_nm, speeds, motors)
    given = ZERO
    for index in range(driver.count):
        wheel, torque = driver.units[index], motors[index]
        if mode == Mode.MAGNETIC_DAMPING:
            torque = speed_loop(wheel, wheel.starting_speed_rad_s, speeds[index], driver.period_s)
        elif mode == Mode.MANUAL:
            torque = wheel.ordered
            if wheel.follows_speed:
                torque = speed_loop(wheel, wheel.ordered, speeds[index], driver.period_s)
        motors[index] = within_limit(torque, wheel.max_torque_nm)
        given = add_scaled(given, -motors[index], wheel.axis)
    demand.given_torque_nm = given


@stage
def dispatch(
    drivers: Drivers,
    frame: SensorFrame,
    estimate: Estimate,
    guidance: Guidance,
    demand: Demand,
    command: ActuatorCommand,
) -> None:
    command.cycle = frame.cycle
    speeds = estimate.wheel_speed_rad_s
    _drive_wheels(drivers.wheels, guidance.mode, speeds, demand, command.wheel_torque_nm)
    torquers, dipoles = drivers.magnetorquers, command.magnetorquer_dipole_a_m2
    allocate(torquers, demand.dipole_a_m2, dipoles)
    for index in range(torquers.count):
        is_manual = guidance.mode == Mode.MANUAL
        dipole = drivers.ordered_dipole_a_m2[index] if is_manual else dipoles[index]
        dipoles[index] = within_limit(dipole, torquers.channels[index].limit)
