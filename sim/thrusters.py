"""On-off thrusters. A pulse's impulse is spread evenly over each cycle that it burns in."""

import math
from enum import IntEnum
from typing import Annotated

from astro.compiled import Array, Record, Vector, stage
from astro.rocketry import propellant_flow
from astro.vectors import add_scaled, cross, scale
from sim.plant import Plant
from sim.settings.thrusters import PropellantSettings, ThrusterSettings
from telemetry.devices import THRUSTERS
from telemetry.events import EventQueue, EventSource, Wording, post
from telemetry.schedule import Clock, Phase, Schedule


class TankEvent(IntEnum):
    TANK_EMPTY = 1


WORDING: Wording = {TankEvent.TANK_EMPTY: ("warning", lambda *_: "The propellant has run out.")}


class Thruster(Record):
    force_n: Vector
    torque_nm: Vector
    flow_kg_s: float
    min_on_time_s: float
    burning_s: float


class Consumption(Record):
    """The `thrusters` topic: totals since the start."""

    propellant_used_kg: float
    thruster_burn_s: Annotated[Array[float], THRUSTERS]


class Thrusters(Record):
    count: int
    propellant_kg: float
    units: Annotated[Array[Thruster], THRUSTERS]
    totals: Consumption
    events: EventQueue


@stage
def fire_thrusters(thrusters: Thrusters, clock: Clock, plant: Plant) -> None:
    """An on-time starts a pulse, which may outlast the cycle. Zero lets that pulse finish."""
    totals = thrusters.totals
    for index in range(thrusters.count):
        thruster, ordered_s = thrusters.units[index], plant.command.thruster_on_time_s[index]
        if ordered_s > 0.0 and ordered_s >= thruster.min_on_time_s:
            thruster.burning_s = min(ordered_s, max(clock.period_s, thruster.min_on_time_s))
        if (plant.command.thruster_off >> index) & 1:
            thruster.burning_s = 0.0
        burn_s = min(thruster.burning_s, clock.period_s)
        thruster.burning_s -= burn_s
        left_kg = thrusters.propellant_kg - totals.propellant_used_kg
        if burn_s == 0.0 or left_kg <= 0.0:
            continue
        totals.propellant_used_kg += burn_s * thruster.flow_kg_s
        if totals.propellant_used_kg >= thrusters.propellant_kg:
            burn_s, totals.propellant_used_kg = (
                left_kg / thruster.flow_kg_s,
                thrusters.propellant_kg,
            )
            post(thrusters.events, clock.time_s, TankEvent.TANK_EMPTY, 0, 0.0)
        totals.thruster_burn_s[index] += burn_s
        share = burn_s / clock.period_s
        plant.added_force_n = add_scaled(plant.added_force_n, share, thruster.force_n)
        plant.added_torque_nm = add_scaled(plant.added_torque_nm, share, thruster.torque_nm)


def install_thrusters(
    schedule: Schedule,
    settings: list[ThrusterSettings],
    propellant: PropellantSettings | None,
    plant: Plant,
) -> None:
    """Call it after whatever alters `plant.command`."""
    if not settings:
        return
    thrusters = Thrusters(count=len(settings))
    thrusters.propellant_kg = math.inf if propellant is None else propellant.mass_kg
    for thruster, each in zip(thrusters.units, settings, strict=False):
        thruster.force_n = scale(each.thrust_n, each.direction)
        thruster.torque_nm = cross(each.position_m, thruster.force_n)
        thruster.flow_kg_s = propellant_flow(each.thrust_n, each.specific_impulse_s)
        thruster.min_on_time_s = each.min_impulse_n_s / each.thrust_n
    schedule.add(Phase.ACTUATE, fire_thrusters.bind(thrusters, schedule.clock, plant))
    schedule.log("thrusters", thrusters.totals)
    schedule.sources.append(EventSource("plant", thrusters.events, WORDING))
    schedule.figures.append(lambda: {"propellant_used_kg": thrusters.totals.propellant_used_kg})
