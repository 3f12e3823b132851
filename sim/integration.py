"""Advances the plant by one control cycle, in sub-steps of classical Runge-Kutta."""

import math
from enum import IntEnum

from astro.compiled import Vector, kernel, stage
from astro.quaternions import normalise
from astro.vectors import ZERO, add_scaled, apply, dot, is_finite, norm, subtract
from sim.dynamics import add_scaled_motion, motion_of, motion_slope, outside_loads, set_motion
from sim.environment import look_ahead, magnetic_field
from sim.ephemeris import tabulated_state
from sim.magnetorquers import drive_magnetorquers
from sim.plant import Plant
from sim.wheels import drive_wheel, rotor_torque, wheel_speed
from telemetry.events import Wording, post
from telemetry.schedule import Clock

# The most that any rigid motion may turn in a sub-step. The error is then about 5e-9 per radian.
STEP_ANGLE_RAD = 0.03
LONGEST_STEP_S = 1.0
MAX_RATE_RAD_S = 100.0
MAX_STEPS_PER_CYCLE = 1e6
# Of each stage: its place in the sub-step, its weight, and the place of the next.
STAGES = ((0.0, 1 / 6, 0.5), (0.5, 1 / 3, 0.5), (0.5, 1 / 3, 1.0), (1.0, 1 / 6, 0.0))


class Failure(IntEnum):
    NOT_FINITE = 1
    SPUN_UP = 2
    TOO_STIFF = 3
    HIT_GROUND = 4
    ORBIT_LOST = 5


WORDING: Wording = {
    Failure.NOT_FINITE: ("error", lambda _, __: "The run diverged: a state is no longer finite."),
    Failure.SPUN_UP: (
        "error",
        lambda _, rate: (
            f"The run diverged: the body turns at {rate:.4g} rad/s, past the limit of "
            f"{MAX_RATE_RAD_S:g}. Check the gains, torques and inertia."
        ),
    ),
    Failure.TOO_STIFF: (
        "error",
        lambda _, steps: (
            f"The run diverged: the motion needs {steps:.3g} sub-steps in one cycle. "
            "Check the torques, stiffnesses and inertia, or raise run.control_hz."
        ),
    ),
    Failure.HIT_GROUND: ("error", lambda _, __: "The vehicle hit the ground."),
    Failure.ORBIT_LOST: ("error", lambda _, __: "SGP4 has no answer: the orbit has decayed."),
}


@kernel
def steps_per_second(plant: Plant) -> float:
    """From the spin, the nutation, and how fast the present torques could start a swing."""
    pace, torque = plant.pace, 0.0
    for index in range(plant.wheels.count):
        limit = plant.wheels.units[index].max_torque_nm
        torque += min(abs(plant.command.wheel_torque_nm[index]), limit)
    if plant.environment.has_field:
        field = magnetic_field(plant.environment, plant.state.position_m, 1.0)
        torque += norm(plant.magnetorquers.dipole_a_m2) * norm(field)
    added = plant.added_torque_nm
    torque += abs(added[0]) + abs(added[1]) + abs(added[2])
    momentum = plant.state.momentum_nms
    squared = 2.0 * (
        dot(plant.rate_rad_s, plant.rate_rad_s) + pace.nutation_per_nms**2 * dot(momentum, momentum)
    )
    frequency = math.sqrt(squared + torque * pace.inverse_least_inertia)
    return max(frequency * (1.0 / STEP_ANGLE_RAD), pace.least_steps_per_s)


@kernel
def next_step(plant: Plant, clock: Clock, remaining_s: float, steps_per_s: float) -> float:
    """An even share of what is left of the cycle, or 0 if the run cannot go on."""
    steps = remaining_s * steps_per_s
    if steps > MAX_STEPS_PER_CYCLE:
        _fail(plant, clock, clock.time_s, Failure.TOO_STIFF, steps)
        return 0.0
    return remaining_s / math.ceil(steps) if steps > 1.0 else remaining_s


@kernel
def begin_sub_step(plant: Plant, time_s: float, step_s: float, remaining_s: float) -> None:
    state = plant.state
    look_ahead(plant.environment, time_s, step_s, state.position_m, state.velocity_m_s)
    drive_magnetorquers(plant.magnetorquers, plant.command.magnetorquer_dipole_a_m2, step_s)
    for index in range(plant.wheels.count):
        demand = plant.command.wheel_torque_nm[index]
        drive_wheel(plant.wheels.units[index], demand, step_s, remaining_s)


@kernel
def _runge_kutta(plant: Plant, step_s: float) -> Vector:
    """Returns the body rate at the end."""
    wheels, body, rotors = plant.wheels, plant.body, plant.state.rotor_momentum_nms
    trial_rotors, end_rotors = plant.trial.rotor_momentum_nms, plant.end.rotor_momentum_nms
    start = trial = end = motion_of(plant.state)
    held = ZERO
    for index in range(wheels.count):
        trial_rotors[index] = end_rotors[index] = momentum = rotors[index]
        held = add_scaled(held, momentum, wheels.units[index].axis)
    for fraction, weight, onward in STAGES:
        offset_s, share_s, onward_s = (fraction - 0.5) * step_s, weight * step_s, onward * step_s
        rate = apply(body.inverse_free_inertia, subtract(trial.momentum_nms, held))
        force, torque = outside_loads(plant, trial, body.inertia_kg_m2, fraction, offset_s)
        slope = motion_slope(plant, trial, rate, force, torque)
        trial = add_scaled_motion(start, onward_s, slope)
        end = add_scaled_motion(end, share_s, slope)
        held = ZERO
        for index in range(wheels.count):
            drive = rotor_torque(wheels.units[index], trial_rotors[index], rate, offset_s)
            if fraction == 1.0:
                rotors[index] = momentum = end_rotors[index] + share_s * drive
            else:
                end_rotors[index] += share_s * drive
                trial_rotors[index] = momentum = rotors[index] + onward_s * drive
            held = add_scaled(held, momentum, wheels.units[index].axis)
    set_motion(plant.state, end)
    plant.state.attitude = normalise(end.attitude)
    return apply(body.inverse_free_inertia, subtract(end.momentum_nms, held))


@kernel
def set_rate(plant: Plant, rate: Vector) -> None:
    plant.rate_rad_s = rate
    for index in range(plant.wheels.count):
        wheel = plant.wheels.units[index]
        wheel.speed_rad_s = wheel_speed(wheel, plant.state.rotor_momentum_nms[index], rate)


@kernel
def _fail(plant: Plant, clock: Clock, time_s: float, failure: int, value: float) -> None:
    post(plant.events, time_s, failure, 0, value)
    clock.halted = 1


@kernel
def _check_state(plant: Plant, clock: Clock, time_s: float) -> None:
    position, rate = plant.state.position_m, plant.rate_rad_s
    if plant.follows_table and not is_finite(position):
        _fail(plant, clock, time_s, Failure.ORBIT_LOST, 0.0)
    elif not (is_finite(rate) and is_finite(position)):
        _fail(plant, clock, time_s, Failure.NOT_FINITE, 0.0)
    elif dot(rate, rate) > MAX_RATE_RAD_S**2:
        _fail(plant, clock, time_s, Failure.SPUN_UP, norm(rate))
    elif dot(position, position) < plant.environment.ground_radius_m**2:
        _fail(plant, clock, time_s, Failure.HIT_GROUND, 0.0)


@kernel
def end_cycle(plant: Plant, clock: Clock) -> None:
    end_s = clock.time_s + clock.period_s
    if plant.follows_table:
        plant.state.position_m, plant.state.velocity_m_s = tabulated_state(plant.orbit_table, end_s)
    plant.added_force_n = plant.added_torque_nm = ZERO
    _check_state(plant, clock, end_s)


@stage
def advance(plant: Plant, clock: Clock) -> None:
    """For a rigid vehicle with wheels and torquers. sim/coupled serves all others."""
    remaining_s = clock.period_s
    while remaining_s > 0.0:
        step_s = next_step(plant, clock, remaining_s, steps_per_second(plant))
        if step_s == 0.0:
            return
        begin_sub_step(plant, clock.time_s + (clock.period_s - remaining_s), step_s, remaining_s)
        set_rate(plant, _runge_kutta(plant, step_s))
        remaining_s -= step_s
    end_cycle(plant, clock)
