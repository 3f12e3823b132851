"""The wheel driver: body torques, wheel torques and wheel speeds all become motor torques."""

import math
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel, stage
from astro.vectors import ZERO, add, add_scaled, clamp, dot, subtract
from fsw.authority import Authority, clear, enlist, reassess
from fsw.demand import Demand
from fsw.drivers.allocation import Allocator, allocate, plan_shares
from fsw.drivers.command import within_limit
from fsw.guidance import Guidance
from fsw.modes import Mode, Regime
from fsw.navigation.estimate import Estimate, Health
from telemetry.devices import WHEELS
from telemetry.messages import ActuatorCommand

# The share of a wheel's torque that balancing may take.
BALANCING_SHARE = 0.2


class DrivenWheel(Record):
    axis: Vector
    inertia_kg_m2: float
    max_torque_nm: float
    max_speed_rad_s: float
    coulomb_friction_nm: float
    viscous_friction_nms: float
    failed: int
    speed_gain: float
    starting_speed_rad_s: float
    preferred_speed_rad_s: float
    speed_error_sum_nm: float
    balancing_nm: float
    # The standing order in manual mode.
    follows_speed: int
    ordered: float


class WheelDriver(Record):
    count: int
    health_changes: int
    period_s: float
    delay_s: float
    balancing_gain: float
    is_redundant: int
    units: Annotated[Array[DrivenWheel], WHEELS]
    torques: Allocator
    momenta: Allocator


@kernel
def assess_wheels(driver: WheelDriver, health: Health, authority: Authority) -> None:
    driver.health_changes = health.changes
    clear(authority.wheels)
    for index in range(driver.count):
        wheel = driver.units[index]
        torque, momentum = driver.torques.channels[index], driver.momenta.channels[index]
        wheel.failed = health.wheel_failed[index]
        torque.usable = momentum.usable = not wheel.failed
        if not wheel.failed:
            authority.wheels.count += 1
            enlist(authority.wheels, wheel.axis, torque.limit, momentum.limit)
    plan_shares(driver.torques)
    plan_shares(driver.momenta)
    reassess(authority)
    driver.is_redundant = authority.wheels.count > authority.axes


@stage
def survey_wheels(
    driver: WheelDriver, estimate: Estimate, health: Health, authority: Authority, demand: Demand
) -> None:
    if driver.health_changes != health.changes:
        assess_wheels(driver, health, authority)
    momentum = stranded = ZERO
    for index in range(driver.count):
        wheel, speed = driver.units[index], estimate.wheel_speed_rad_s[index]
        momentum = add_scaled(momentum, wheel.inertia_kg_m2 * speed, wheel.axis)
        if wheel.failed:
            stranded = add_scaled(stranded, wheel.inertia_kg_m2 * speed, wheel.axis)
    authority.wheels.momentum_nms, authority.stranded_momentum_nms = momentum, stranded
    demand.stored_momentum_nms = add(momentum, authority.gyrodynes.momentum_nms)


@kernel
def _friction(wheel: DrivenWheel, speed: float) -> float:
    dry = math.copysign(wheel.coulomb_friction_nm, speed) if speed != 0.0 else 0.0
    return dry + wheel.viscous_friction_nms * speed


@kernel
def _speed_loop(wheel: DrivenWheel, wanted: float, speed: float, period_s: float) -> float:
    """The motor torque that brings a wheel to a speed and holds it there."""
    wanted = clamp(wanted, -wheel.max_speed_rad_s, wheel.max_speed_rad_s)
    push = wheel.speed_gain * wheel.inertia_kg_m2 * (wanted - speed)
    torque = push + wheel.speed_error_sum_nm + _friction(wheel, wanted)
    if abs(torque) < wheel.max_torque_nm:
        wheel.speed_error_sum_nm += 0.1 * wheel.speed_gain * period_s * push
    return torque


@kernel
def _share_torque(
    driver: WheelDriver, wanted: Vector, speeds: Array[float], motors: Array[float]
) -> None:
    """A wheel at its speed limit hands its part to the others."""
    allocator, dropped = driver.torques, 0
    allocate(allocator, wanted, motors)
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


@kernel
def _balance(driver: WheelDriver, speeds: Array[float], motors: Array[float]) -> None:
    """Draw the wheels towards their preferred speeds, by torques that cancel on the body."""
    net, fraction = ZERO, 1.0
    for index in range(driver.count):
        wheel = driver.units[index]
        shortfall = wheel.inertia_kg_m2 * (wheel.preferred_speed_rad_s - speeds[index])
        wheel.balancing_nm = 0.0 if wheel.failed else driver.balancing_gain * shortfall
        net = add_scaled(net, wheel.balancing_nm, wheel.axis)
    for index in range(driver.count):
        wheel, limit = driver.units[index], driver.torques.channels[index].limit
        wheel.balancing_nm -= dot(driver.momenta.channels[index].share, net)
        headroom = limit - math.copysign(1.0, wheel.balancing_nm) * motors[index]
        allowed = clamp(headroom, 0.0, BALANCING_SHARE * limit)
        if fraction * abs(wheel.balancing_nm) > allowed:
            fraction = allowed / abs(wheel.balancing_nm)
    for index in range(driver.count):
        motors[index] += fraction * driver.units[index].balancing_nm


@stage
def drive_wheels(
    driver: WheelDriver,
    estimate: Estimate,
    guidance: Guidance,
    demand: Demand,
    command: ActuatorCommand,
) -> None:
    speeds, motors, given = (
        estimate.wheel_speed_rad_s,
        command.wheel_torque_nm,
        demand.given_torque_nm,
    )
    regime, period_s = guidance.regime, driver.period_s
    _share_torque(driver, subtract(given, demand.torque_nm), speeds, motors)
    if regime == Regime.ROTORS and driver.is_redundant:
        _balance(driver, speeds, motors)
    for index in range(driver.count):
        wheel, torque, friction = driver.units[index], motors[index], 0.0
        if wheel.failed or regime == Regime.COAST:
            torque = 0.0
        elif regime == Regime.ROTORS:
            if wheel.coulomb_friction_nm > 0.0 or wheel.viscous_friction_nms > 0.0:
                coming = speeds[index] + torque * driver.delay_s / wheel.inertia_kg_m2
                friction = within_limit(_friction(wheel, coming), wheel.max_torque_nm)
        elif guidance.mode == Mode.MAGNETIC_DAMPING:
            torque = _speed_loop(wheel, wheel.starting_speed_rad_s, speeds[index], period_s)
        elif regime == Regime.ORDERS:
            torque = wheel.ordered
            if wheel.follows_speed:
                torque = _speed_loop(wheel, wheel.ordered, speeds[index], period_s)
        motors[index] = within_limit(torque + friction, wheel.max_torque_nm)
        given = add_scaled(given, friction - motors[index], wheel.axis)
    demand.given_torque_nm = given
