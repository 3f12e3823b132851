"""The wheel driver: body torques, wheel torques and wheel speeds all become motor torques."""

import math
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel
from astro.vectors import ZERO, add_scaled, clamp, scale
from fsw.drivers.allocation import Allocator, allocate, plan_shares, set_up_allocator
from fsw.vehicle import KnownWheel
from telemetry.devices import WHEELS

# The speed loop closes this share of its error in each loop delay, which leaves it well damped.
SPEED_LOOP_SHARE = 0.25


class DrivenWheel(Record):
    axis: Vector
    inertia_kg_m2: float
    max_torque_nm: float
    max_speed_rad_s: float
    coulomb_friction_nm: float
    viscous_friction_nms: float
    speed_gain: float
    starting_speed_rad_s: float
    speed_error_sum_nm: float
    # The standing order in manual mode.
    follows_speed: int
    ordered: float


class WheelDriver(Record):
    count: int
    period_s: float
    units: Annotated[Array[DrivenWheel], WHEELS]
    allocator: Allocator


@kernel
def wheel_momentum(driver: WheelDriver, speeds: Array[float]) -> Vector:
    momentum = ZERO
    for index in range(driver.count):
        wheel = driver.units[index]
        momentum = add_scaled(momentum, wheel.inertia_kg_m2 * speeds[index], wheel.axis)
    return momentum


@kernel
def _friction(wheel: DrivenWheel, speed: float) -> float:
    dry = math.copysign(wheel.coulomb_friction_nm, speed) if speed != 0.0 else 0.0
    return dry + wheel.viscous_friction_nms * speed


@kernel
def speed_loop(wheel: DrivenWheel, wanted: float, speed: float, period_s: float) -> float:
    """The motor torque that brings a wheel to a speed and holds it there."""
    wanted = clamp(wanted, -wheel.max_speed_rad_s, wheel.max_speed_rad_s)
    push = wheel.speed_gain * wheel.inertia_kg_m2 * (wanted - speed)
    torque = push + wheel.speed_error_sum_nm + _friction(wheel, wanted)
    if abs(torque) < wheel.max_torque_nm:
        wheel.speed_error_sum_nm += 0.1 * wheel.speed_gain * period_s * push
    return torque


@kernel
def allocate_body_torque(
    driver: WheelDriver, torque: Vector, speeds: Array[float], motors: Array[float]
) -> None:
    """A wheel at its speed limit hands its part to the others."""
    allocator, wanted = driver.allocator, scale(-1.0, torque)
    allocate(allocator, wanted, motors)
    dropped = 0
    for _ in range(driver.count):
        before = dropped
        for index in range(driver.count):
            at_limit = abs(speeds[index]) > 0.999 * driver.units[index].max_speed_rad_s
            if at_limit and motors[index] * speeds[index] > 0.0:
                allocator.channels[index].usable = 0
                dropped |= 1 << index
        if dropped == before:
            break
        plan_shares(allocator)
        allocate(allocator, wanted, motors)
    if dropped:
        for index in range(driver.count):
            allocator.channels[index].usable |= (dropped >> index) & 1
        plan_shares(allocator)


def set_up_wheels(
    driver: WheelDriver, wheels: list[KnownWheel], period_s: float, latency_s: float
) -> None:
    driver.count, driver.period_s = len(wheels), period_s
    for wheel, known in zip(driver.units, wheels, strict=False):
        wheel.take(known, "axis", "inertia_kg_m2", "max_torque_nm", "max_speed_rad_s")
        wheel.take(known, "coulomb_friction_nm", "viscous_friction_nms")
        wheel.starting_speed_rad_s = known.speed_rad_s
        wheel.speed_gain = SPEED_LOOP_SHARE / (period_s + latency_s + known.lag_s)
    set_up_allocator(
        driver.allocator, [each.axis for each in wheels], [each.max_torque_nm for each in wheels]
    )
