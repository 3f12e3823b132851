"""Faults of actuators. They alter the command on its way in, or lock a shaft."""

import math

from astro.compiled import Record, Table, kernel, stage
from sim.plant import Plant
from sim.settings.faults import FaultSettings
from telemetry.messages import ActuatorCommand
from telemetry.schedule import Clock

# A seizing bearing brakes its rotor with this many times the motor's torque limit.
SEIZURE_STRENGTH = 10.0

_WHEEL, _GYRODYNE, _MAGNETORQUER, _THRUSTER = range(4)
_DEVICES = {
    "wheel": (_WHEEL, "wheel_torque_nm"),
    "gyrodyne": (_GYRODYNE, "gyrodyne_rate_rad_s"),
    "magnetorquer": (_MAGNETORQUER, "magnetorquer_dipole_a_m2"),
    "thruster": (_THRUSTER, "thruster_on_time_s"),
}


class ActuatorFault(Record):
    active: int
    device: int
    unit: int
    seizes: int
    demands: Table[float]
    demand: float
    """What the actuator does instead, for as long as it has power."""
    has_locked: int


@kernel
def _is_off(command: ActuatorCommand, device: int, unit: int) -> bool:
    masks = command.wheel_off, command.gyrodyne_off, command.magnetorquer_off, command.thruster_off
    return (masks[device] >> unit) & 1 == 1


@kernel
def _lock(fault: ActuatorFault, plant: Plant, period_s: float) -> None:
    """Also lets go, in the cycle after the fault has ended."""
    fault.has_locked = fault.active
    if fault.device == _WHEEL:
        wheel = plant.wheels.units[fault.unit]
        loss = SEIZURE_STRENGTH * wheel.max_torque_nm * wheel.inverse_inertia * period_s
        left = max(0.0, abs(wheel.speed_rad_s) - loss)
        wheel.forced, wheel.forced_speed_rad_s = (
            fault.active,
            math.copysign(left, wheel.speed_rad_s),
        )
    elif fault.device == _GYRODYNE:
        gimbal = plant.gyrodynes.units[fault.unit]
        gimbal.forced = fault.active
        gimbal.forced_angle_rad = plant.state.gyrodyne_angle_rad[fault.unit]


@stage
def spoil_command(fault: ActuatorFault, plant: Plant, clock: Clock) -> None:
    if fault.seizes and (fault.active or fault.has_locked):
        _lock(fault, plant, clock.period_s)
    if fault.active:
        is_off = _is_off(plant.command, fault.device, fault.unit)
        fault.demands[fault.unit] = 0.0 if is_off else fault.demand
    elif fault.seizes and fault.device >= _MAGNETORQUER:
        # A coil's driver or a valve will stay as it is when it seizes.
        demand = fault.demands[fault.unit]
        is_open = fault.device == _THRUSTER and demand > 0.0
        fault.demand = clock.period_s if is_open else demand


def new_actuator_fault(plant: Plant, clock: Clock, settings: FaultSettings) -> ActuatorFault:
    device, demands = _DEVICES[settings.device]
    fault = ActuatorFault(device=device, unit=settings.number - 1, seizes=settings.kind == "seize")
    fault.demands = getattr(plant.command, demands)
    if settings.kind == "run-away":
        fault.demand = settings.level * _limit(plant, clock, device, fault.unit)
    return fault


def _limit(plant: Plant, clock: Clock, device: int, unit: int) -> float:
    if device == _WHEEL:
        return plant.wheels.units[unit].max_torque_nm
    if device == _GYRODYNE:
        return plant.gyrodynes.units[unit].max_rate_rad_s
    if device == _MAGNETORQUER:
        return plant.magnetorquers.units[unit].max_dipole_a_m2
    return clock.period_s
