"""Reaction wheels. A rotor's state is its own absolute momentum about its axis."""

import math
from typing import Annotated

from astro.compiled import Array, Matrix, Record, Vector, kernel
from astro.vectors import ZERO, add_scaled, apply, clamp, dot, symmetric_inverse
from sim.lag import Lag, follow
from sim.settings.actuators import WheelSettings, free_inertia
from telemetry.devices import WHEELS


class Wheel(Record):
    axis: Vector
    inertia_kg_m2: float
    inverse_inertia: float
    reduced_inertia_kg_m2: float
    """What the motor feels, since the body recoils."""
    max_torque_nm: float
    max_speed_rad_s: float
    coulomb_friction_nm: float
    viscous_friction_nms: float
    motor: Lag
    speed_rad_s: float
    # Motor and dry friction over the present sub-step, as a line about its middle.
    held_torque_nm: float
    held_slope: float
    motor_torque_nm: float
    forced: int
    """Set by a bound board or a seizure: the speed then runs to `forced_speed_rad_s`."""
    forced_speed_rad_s: float


class Wheels(Record):
    count: int
    units: Annotated[Array[Wheel], WHEELS]


@kernel
def wheel_speed(wheel: Wheel, momentum_nms: float, body_rate: Vector) -> float:
    return momentum_nms * wheel.inverse_inertia - dot(wheel.axis, body_rate)


@kernel
def wheel_momentum(wheels: Wheels, momenta_nms: Array[float]) -> Vector:
    total = ZERO
    for index in range(wheels.count):
        total = add_scaled(total, momenta_nms[index], wheels.units[index].axis)
    return total


@kernel
def rotor_torque(wheel: Wheel, momentum_nms: float, body_rate: Vector, offset_s: float) -> float:
    """At `offset_s` past the middle of the sub-step."""
    torque = wheel.held_torque_nm + offset_s * wheel.held_slope
    if wheel.viscous_friction_nms > 0.0:
        return torque - wheel.viscous_friction_nms * wheel_speed(wheel, momentum_nms, body_rate)
    return torque


@kernel
def drive_wheel(wheel: Wheel, demand_nm: float, step_s: float, remaining_s: float) -> None:
    """Fix the torque for a sub-step. `remaining_s` is the time left in the cycle."""
    speed, inertia = wheel.speed_rad_s, wheel.reduced_inertia_kg_m2
    viscous = wheel.viscous_friction_nms * speed
    follow(wheel.motor, clamp(demand_nm, -wheel.max_torque_nm, wheel.max_torque_nm), step_s)
    torque, slope = wheel.motor.mean, wheel.motor.slope
    if wheel.forced:
        wheel.motor_torque_nm = torque
        wheel.held_torque_nm = viscous + inertia * (wheel.forced_speed_rad_s - speed) / remaining_s
        wheel.held_slope = 0.0
        return
    # At its limit the motor gives only what holds the speed there; it never brakes unasked.
    direction = math.copysign(1.0, torque)
    headroom = inertia * (wheel.max_speed_rad_s - direction * speed)
    losses = wheel.coulomb_friction_nm + direction * viscous
    if (abs(torque) - losses) * step_s > headroom:
        torque, slope = direction * max(0.0, headroom / step_s + losses), 0.0
    wheel.motor_torque_nm = torque
    if wheel.coulomb_friction_nm > 0.0:
        torque += _dry_friction(
            wheel.coulomb_friction_nm, inertia * speed / step_s, torque - viscous
        )
    wheel.held_torque_nm, wheel.held_slope = torque, slope


@kernel
def _dry_friction(coulomb: float, stopping: float, applied: float) -> float:
    """The mean over a sub-step, in which the rotor may stop, stick or reverse.

    `stopping` is the torque that would just stop it within the sub-step, with the speed's sign.
    """
    friction = -math.copysign(coulomb, stopping)
    if stopping * (stopping + applied + friction) > 0.0:
        return friction
    if abs(applied) <= coulomb:
        return -stopping - applied
    before = -stopping / (applied + friction)
    return before * friction - (1.0 - before) * math.copysign(coulomb, applied)


def set_up_wheels(wheels: Wheels, settings: list[WheelSettings], inertia: Matrix) -> Matrix:
    """Returns the vehicle's inertia with its rotors free to spin."""
    inertia = free_inertia(settings, inertia)
    recoil = symmetric_inverse(inertia)
    wheels.count = len(settings)
    for wheel, each in zip(wheels.units, settings, strict=False):
        wheel.take(each, "axis", "inertia_kg_m2", "max_torque_nm", "max_speed_rad_s")
        wheel.take(each, "speed_rad_s", "coulomb_friction_nm", "viscous_friction_nms")
        wheel.motor.time_constant_s = each.lag_s
        wheel.inverse_inertia = 1 / each.inertia_kg_m2
        wheel.reduced_inertia_kg_m2 = 1 / (
            wheel.inverse_inertia + dot(each.axis, apply(recoil, each.axis))
        )
    return inertia
