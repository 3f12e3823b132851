"""The thruster driver: unloads in pulses that the rotors can absorb, and counts the propellant."""

from enum import IntEnum
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel, stage
from astro.vectors import ZERO, add, add_scaled, dot, norm, scale, subtract, unit
from fsw.authority import Authority, share_of
from fsw.demand import Demand
from fsw.navigation.estimate import Health
from fsw.unloading import UNLOADING_SHARE, Unloader
from telemetry.devices import THRUSTERS
from telemetry.events import EventQueue, Wording, post
from telemetry.messages import ActuatorCommand

# Below this cosine a thruster would mostly move the momentum to another axis.
LEAST_ALIGNMENT = 0.3
# Thrusters this nearly alike in torque fire together: they are a couple, whose forces cancel.
COUPLE_COSINE = 0.999


class ThrusterEvent(IntEnum):
    PROPELLANT_SPENT = 1


WORDING: Wording = {
    ThrusterEvent.PROPELLANT_SPENT: (
        "warning",
        lambda _, used_kg: f"The propellant is spent, by a count of {used_kg:.4g} kg.",
    )
}


class DrivenThruster(Record):
    torque_nm: Vector
    flow_kg_s: float
    min_on_time_s: float
    usable: int
    burning_s: float


class PropellantCount(Record):
    """The `propellant` topic."""

    used_kg: float
    pulses: int


class ThrusterDriver(Record):
    count: int
    period_s: float
    propellant_kg: float
    resting_s: float
    owed_nm: Vector
    """Impulse that the rotors have yet to take back, over the length of a cycle."""
    spent: int
    tally: PropellantCount
    units: Annotated[Array[DrivenThruster], THRUSTERS]
    events: EventQueue


@kernel
def _best_direction(driver: ThrusterDriver, wanted: Vector) -> Vector:
    best, alignment = ZERO, LEAST_ALIGNMENT * norm(wanted)
    for index in range(driver.count):
        direction = unit(driver.units[index].torque_nm)
        if driver.units[index].usable and dot(direction, wanted) > alignment:
            best, alignment = direction, dot(direction, wanted)
    return best


@kernel
def _is_along(thruster: DrivenThruster, direction: Vector) -> bool:
    return thruster.usable != 0 and dot(unit(thruster.torque_nm), direction) > COUPLE_COSINE


@kernel
def _pulse(
    driver: ThrusterDriver, wanted: Vector, authority: Authority, on_times: Array[float]
) -> None:
    """Fire the thrusters best placed to give the angular impulse `wanted`, or part of it."""
    direction, torque, shortest_s, count = _best_direction(driver, wanted), ZERO, 0.0, 0
    for index in range(driver.count):
        thruster = driver.units[index]
        if _is_along(thruster, direction):
            torque, count = add(torque, thruster.torque_nm), count + 1
            shortest_s = max(shortest_s, thruster.min_on_time_s)
    if count == 0:
        return
    needed_s = dot(wanted, torque) / dot(torque, torque)
    if not needed_s > shortest_s:
        return
    duty = min(1.0, UNLOADING_SHARE / share_of(authority.torque_metric, torque))
    on_time_s = max(shortest_s, min(needed_s, duty * driver.period_s))
    driver.resting_s = on_time_s / duty
    for index in range(driver.count):
        thruster = driver.units[index]
        if _is_along(thruster, direction):
            longest_s = max(driver.period_s, thruster.min_on_time_s)
            on_times[index] = thruster.burning_s = min(on_time_s, longest_s)
            driver.tally.used_kg += thruster.flow_kg_s * thruster.burning_s
            driver.tally.pulses += 1


@kernel
def _spread_kick(driver: ThrusterDriver, authority: Authority, demand: Demand) -> None:
    """A pulse is stronger than the rotors, so they are asked to take it back over some cycles."""
    torque = ZERO
    for index in range(driver.count):
        thruster = driver.units[index]
        burn_s = min(thruster.burning_s, driver.period_s)
        thruster.burning_s -= burn_s
        torque = add_scaled(torque, burn_s / driver.period_s, thruster.torque_nm)
    owed = add(driver.owed_nm, torque)
    load = share_of(authority.torque_metric, owed) / (2.0 * UNLOADING_SHARE)
    repaid = scale(1.0 / max(1.0, load), owed)
    driver.owed_nm = subtract(owed, repaid)
    demand.given_torque_nm = add(demand.given_torque_nm, torque)
    demand.torque_nm = add(demand.torque_nm, subtract(torque, repaid))


@stage
def drive_thrusters(
    driver: ThrusterDriver,
    unloader: Unloader,
    health: Health,
    authority: Authority,
    demand: Demand,
    command: ActuatorCommand,
) -> None:
    if not driver.spent and driver.tally.used_kg >= driver.propellant_kg:
        driver.spent, used_kg = 1, driver.tally.used_kg
        post(driver.events, unloader.time_s, ThrusterEvent.PROPELLANT_SPENT, 0, used_kg)
    unloader.has_thrusters = 0
    for index in range(driver.count):
        command.thruster_on_time_s[index] = 0.0
        driver.units[index].usable = not (driver.spent or health.thruster_failed[index])
        unloader.has_thrusters |= driver.units[index].usable
    driver.resting_s = max(0.0, driver.resting_s - driver.period_s)
    if unloader.status.by_thrusters and driver.resting_s < 1e-9:
        wanted = scale(-1.0, unloader.status.excess_momentum_nms)
        _pulse(driver, wanted, authority, command.thruster_on_time_s)
    _spread_kick(driver, authority, demand)
