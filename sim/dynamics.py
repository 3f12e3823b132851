"""The equations of motion, written in total angular momentum."""

import math
from typing import NamedTuple

from astro.compiled import Matrix, Quaternion, Vector, kernel
from astro.constants import EARTH_RATE_RAD_S
from astro.quaternions import add_scaled_quaternion, attitude_rate, rotate, unrotate
from astro.vectors import add, add_scaled, apply, cross, dot
from sim.environment import gravity, magnetic_field
from sim.plant import Plant, State
from sim.surface import surface_loads


class Motion(NamedTuple):
    """The part of a `State` that every vehicle has, or its derivative, as a value.

    Values stay in registers from one stage of Runge-Kutta to the next, which records cannot.
    """

    position_m: Vector
    velocity_m_s: Vector
    attitude: Quaternion
    momentum_nms: Vector


@kernel
def motion_of(state: State) -> Motion:
    return Motion(state.position_m, state.velocity_m_s, state.attitude, state.momentum_nms)


@kernel
def set_motion(state: State, motion: Motion) -> None:
    state.position_m, state.velocity_m_s, state.attitude, state.momentum_nms = motion


@kernel
def add_scaled_motion(base: Motion, factor: float, slope: Motion) -> Motion:
    return Motion(
        add_scaled(base.position_m, factor, slope.position_m),
        add_scaled(base.velocity_m_s, factor, slope.velocity_m_s),
        add_scaled_quaternion(base.attitude, factor, slope.attitude),
        add_scaled(base.momentum_nms, factor, slope.momentum_nms),
    )


@kernel
def outside_loads(
    plant: Plant, motion: Motion, inertia: Matrix, fraction: float, offset_s: float
) -> tuple[Vector, Vector]:
    """Every force but gravity, and every torque, in body axes.

    The time is a fraction of the way through the sub-step, and `offset_s` past its middle.
    """
    environment, attitude = plant.environment, motion.attitude
    force, torque = plant.added_force_n, plant.added_torque_nm
    if environment.has_gravity_gradient:
        squared = dot(motion.position_m, motion.position_m)
        strength = 3.0 * environment.mu / (squared * squared * math.sqrt(squared))
        position = unrotate(attitude, motion.position_m)
        torque = add_scaled(torque, strength, cross(position, apply(inertia, position)))
    if environment.has_field:
        torquers = plant.magnetorquers
        dipole = add_scaled(torquers.dipole_a_m2, offset_s, torquers.dipole_slope)
        field = unrotate(attitude, magnetic_field(environment, motion.position_m, fraction))
        torque = add(torque, cross(dipole, field))
    if environment.has_drag or environment.has_light_pressure:
        eastward = cross(environment.pole, motion.position_m)
        airspeed = add_scaled(motion.velocity_m_s, -EARTH_RATE_RAD_S, eastward)
        push, twist = surface_loads(
            plant.surface,
            unrotate(attitude, airspeed),
            environment.air_density,
            unrotate(attitude, environment.to_sun),
            environment.light_pressure_pa,
        )
        force, torque = add(force, push), add(torque, twist)
    return force, torque


@kernel
def motion_slope(
    plant: Plant, motion: Motion, rate: Vector, force: Vector, torque: Vector
) -> Motion:
    acceleration = gravity(plant.environment, motion.position_m)
    if force[0] != 0.0 or force[1] != 0.0 or force[2] != 0.0:
        push = rotate(motion.attitude, force)
        acceleration = add_scaled(acceleration, 1.0 / plant.body.mass_kg, push)
    return Motion(
        motion.velocity_m_s,
        acceleration,
        attitude_rate(motion.attitude, rate),
        add(torque, cross(motion.momentum_nms, rate)),
    )
