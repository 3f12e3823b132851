"""Advances the hub and all its parts by one control cycle."""

from enum import IntEnum

from astro.compiled import kernel, stage
from astro.quaternions import normalise
from astro.vectors import add, dot
from sim.coupled.dynamics import combine_all, differentiate_all, hub_rate, tether_pull
from sim.coupled.pace import short_of_snap, steps_for_all
from sim.coupled.settling import settle
from sim.gyrodynes import drive_gimbal, gimbal_rate, keep_within_stops
from sim.imbalance import turn_rotors
from sim.integration import STAGES, begin_sub_step, end_cycle, next_step, set_rate
from sim.plant import Plant
from sim.tether import drive_reel
from telemetry.events import Wording, post
from telemetry.schedule import Clock


class TetherEvent(IntEnum):
    """These share the plant's queue with `Failure`."""

    TETHER_CUT = 101
    END_MASS_DOWN = 102
    END_MASS_LANDED = 103


TETHER_WORDING: Wording = {
    TetherEvent.TETHER_CUT: ("info", lambda _, pull: f"The tether was cut under {pull:.4g} N."),
    TetherEvent.END_MASS_DOWN: ("error", lambda _, __: "The tether's end mass hit the ground."),
    TetherEvent.END_MASS_LANDED: ("info", lambda _, __: "The freed end mass reached the ground."),
}


@kernel
def observe(plant: Plant, time_s: float) -> None:
    """Bring all that follows from the state up to date."""
    state = plant.state
    if plant.imbalance.count:
        turn_rotors(plant.imbalance, plant.wheels, 0.0)
    rate = hub_rate(plant, state, 0.0)
    set_rate(plant, rate)
    for index in range(plant.gyrodynes.count):
        unit = plant.gyrodynes.units[index]
        unit.rate_rad_s = gimbal_rate(unit, unit.servo.value, rate, time_s)
    if plant.tether.attached:
        tether_pull(plant, state, rate, 0.0)


@kernel
def _drive_parts(plant: Plant, step_s: float, remaining_s: float) -> None:
    for index in range(plant.gyrodynes.count):
        unit, angle = plant.gyrodynes.units[index], plant.state.gyrodyne_angle_rad[index]
        drive_gimbal(unit, angle, plant.command.gyrodyne_rate_rad_s[index], step_s, remaining_s)
    if plant.imbalance.count:
        turn_rotors(plant.imbalance, plant.wheels, step_s)
    if plant.tether.attached:
        drive_reel(plant.tether, plant.command.tether_reel_m_s, step_s)


@kernel
def _runge_kutta(plant: Plant, time_s: float, step_s: float) -> None:
    state, trial, slope, end = plant.state, plant.trial, plant.slope, plant.end
    for fraction, weight, onward in STAGES:
        is_first, is_last = fraction == 0.0, fraction == 1.0
        differentiate_all(plant, state if is_first else trial, fraction, time_s, step_s, slope)
        if not is_last:
            combine_all(plant, trial, state, onward * step_s, slope)
        total = state if is_last else end
        combine_all(plant, total, state if is_first else end, weight * step_s, slope)


@kernel
def _watch_end_mass(plant: Plant, clock: Clock) -> None:
    tether, position = plant.tether, add(plant.state.position_m, plant.state.end_position_m)
    if dot(position, position) < plant.environment.ground_radius_m**2:
        kind = TetherEvent.END_MASS_DOWN if tether.attached else TetherEvent.END_MASS_LANDED
        post(plant.events, clock.time_s + clock.period_s, kind, 0, 0.0)
        clock.halted |= tether.attached
        tether.flying = 0


@stage
def advance_all(plant: Plant, clock: Clock) -> None:
    tether = plant.tether
    if tether.attached and plant.command.tether_cut:
        post(plant.events, clock.time_s, TetherEvent.TETHER_CUT, 0, tether.tension_n)
        tether.attached, tether.tension_n, tether.reel_m_s = 0, 0.0, 0.0
    remaining_s = clock.period_s
    while remaining_s > 0.0:
        step_s = next_step(plant, clock, remaining_s, steps_for_all(plant))
        if step_s == 0.0:
            return
        step_s = short_of_snap(tether, step_s)
        time_s = clock.time_s + (clock.period_s - remaining_s)
        begin_sub_step(plant, time_s, step_s, remaining_s)
        _drive_parts(plant, step_s, remaining_s)
        if plant.structure.static_count:
            settle(plant, time_s, step_s)
        _runge_kutta(plant, time_s, step_s)
        plant.state.attitude = normalise(plant.state.attitude)
        keep_within_stops(plant.gyrodynes, plant.state.gyrodyne_angle_rad)
        tether.length_m += step_s * tether.reel_m_s
        observe(plant, time_s + step_s)
        remaining_s -= step_s
    end_cycle(plant, clock)
    if tether.flying:
        _watch_end_mass(plant, clock)
