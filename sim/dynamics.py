"""The equations of motion, written in total angular momentum."""

from astro.compiled import Matrix, Vector, kernel
from astro.constants import EARTH_RATE_RAD_S
from astro.orbits import gravity_gradient_torque
from astro.quaternions import add_scaled_quaternion, attitude_rate, rotate, unrotate
from astro.vectors import add, add_scaled, apply, cross
from sim.environment import gravity, magnetic_field
from sim.plant import Plant, State
from sim.surface import surface_loads
from sim.wheels import wheel_speed


@kernel
def without_wheels(plant: Plant, state: State) -> Vector:
    """The total momentum, less the wheels' own."""
    momentum = state.momentum_nms
    for index in range(plant.wheels.count):
        axis = plant.wheels.units[index].axis
        momentum = add_scaled(momentum, -state.rotor_momentum_nms[index], axis)
    return momentum


@kernel
def body_rate(plant: Plant, state: State) -> Vector:
    return apply(plant.body.inverse_free_inertia, without_wheels(plant, state))


@kernel
def outside_loads(
    plant: Plant, state: State, inertia: Matrix, fraction: float, offset_s: float
) -> tuple[Vector, Vector]:
    """Every force but gravity, and every torque, in body axes."""
    environment, attitude = plant.environment, state.attitude
    force, torque = plant.added_force_n, plant.added_torque_nm
    if environment.has_gravity_gradient:
        position = unrotate(attitude, state.position_m)
        gradient = gravity_gradient_torque(environment.mu, inertia, position)
        torque = add(torque, gradient)
    if environment.has_field:
        torquers = plant.magnetorquers
        dipole = add_scaled(torquers.dipole_a_m2, offset_s, torquers.dipole_slope)
        field = unrotate(attitude, magnetic_field(environment, state.position_m, fraction))
        torque = add(torque, cross(dipole, field))
    if environment.has_drag or environment.has_light_pressure:
        eastward = cross(environment.pole, state.position_m)
        airspeed = add_scaled(state.velocity_m_s, -EARTH_RATE_RAD_S, eastward)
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
def differentiate(plant: Plant, state: State, fraction: float, step_s: float, slope: State) -> None:
    """Write the derivative of `state`, a fraction of the way through a sub-step, into `slope`."""
    offset_s = (fraction - 0.5) * step_s
    rate = body_rate(plant, state)
    force, torque = outside_loads(plant, state, plant.body.inertia_kg_m2, fraction, offset_s)
    move_rigidly(plant, state, rate, force, torque, offset_s, slope)


@kernel
def move_rigidly(
    plant: Plant,
    state: State,
    rate: Vector,
    force: Vector,
    torque: Vector,
    offset_s: float,
    slope: State,
) -> None:
    """The derivatives of the orbit, the attitude, the total momentum and the wheels."""
    acceleration = gravity(plant.environment, state.position_m)
    if force[0] != 0.0 or force[1] != 0.0 or force[2] != 0.0:
        push = rotate(state.attitude, force)
        acceleration = add_scaled(acceleration, 1.0 / plant.body.mass_kg, push)
    slope.position_m, slope.velocity_m_s = state.velocity_m_s, acceleration
    slope.attitude = attitude_rate(state.attitude, rate)
    slope.momentum_nms = add(torque, cross(state.momentum_nms, rate))
    for index in range(plant.wheels.count):
        wheel = plant.wheels.units[index]
        drive = wheel.held_torque_nm + offset_s * wheel.held_slope
        if wheel.viscous_friction_nms > 0.0:
            speed = wheel_speed(wheel, state.rotor_momentum_nms[index], rate)
            drive -= wheel.viscous_friction_nms * speed
        slope.rotor_momentum_nms[index] = drive


@kernel
def combine(plant: Plant, result: State, base: State, factor: float, slope: State) -> None:
    """result = base + factor slope, over the states in use."""
    result.position_m = add_scaled(base.position_m, factor, slope.position_m)
    result.velocity_m_s = add_scaled(base.velocity_m_s, factor, slope.velocity_m_s)
    result.attitude = add_scaled_quaternion(base.attitude, factor, slope.attitude)
    result.momentum_nms = add_scaled(base.momentum_nms, factor, slope.momentum_nms)
    for index in range(plant.wheels.count):
        change = factor * slope.rotor_momentum_nms[index]
        result.rotor_momentum_nms[index] = base.rotor_momentum_nms[index] + change
