"""The equations of motion of the hub with all its parts."""

from astro.compiled import Matrix, Vector, kernel
from astro.orbits import tidal_strength
from astro.quaternions import rotate, unrotate
from astro.vectors import (
    ZERO,
    add,
    add_matrix,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    scale,
    subtract,
)
from sim.dynamics import add_scaled_motion, motion_of, motion_slope, outside_loads, set_motion
from sim.environment import gravity
from sim.gyrodynes import cluster_momentum, gimbal_rate
from sim.imbalance import along
from sim.plant import Plant, State
from sim.structure.elastic import deform, figure_force, load_modes, share_momentum
from sim.tether import stretch
from sim.wheels import rotor_torque, wheel_momentum


@kernel
def own_momentum(plant: Plant, state: State, offset_s: float) -> Vector:
    """What the hub and structure hold: the total, less that of every rotor."""
    held = cluster_momentum(plant.gyrodynes, state.gyrodyne_angle_rad)
    held = add(held, wheel_momentum(plant.wheels, state.rotor_momentum_nms))
    if plant.imbalance.count:
        held = add(held, along(plant.imbalance.angular_nms, offset_s))
    return subtract(state.momentum_nms, held)


@kernel
def hub_rate(plant: Plant, state: State, offset_s: float) -> Vector:
    """It also leaves the structure evaluated at `state`."""
    momentum, structure = own_momentum(plant, state, offset_s), plant.structure
    if structure.count == 0:
        return apply(plant.body.inverse_free_inertia, momentum)
    deform(structure, state.mode_m, plant.body.free_inertia_kg_m2)
    shaking = along(plant.imbalance.linear_n_s, offset_s)
    for index in range(structure.count):
        mode = structure.modes[index]
        mode.momentum = state.mode_momentum[index] + dot(mode.shift, shaking)
    return share_momentum(structure, momentum)


@kernel
def tether_pull(
    plant: Plant, state: State, rate: Vector, elapsed_s: float
) -> tuple[Vector, Vector]:
    """Its force on the vehicle in inertial axes, and its lever in hub axes."""
    lever = subtract(plant.tether.attachment_m, plant.structure.shift_m)
    lever_rate = subtract(cross(rate, lever), plant.structure.shift_rate_m_s)
    span = subtract(state.end_position_m, rotate(state.attitude, lever))
    span_rate = subtract(state.end_velocity_m_s, rotate(state.attitude, lever_rate))
    return scale(stretch(plant.tether, span, span_rate, elapsed_s), span), lever


@kernel
def differentiate_all(
    plant: Plant, state: State, fraction: float, time_s: float, step_s: float, slope: State
) -> None:
    """Write into `slope` the derivative, a fraction of the way from `time_s` through a sub-step."""
    offset_s, inertia = (fraction - 0.5) * step_s, plant.body.inertia_kg_m2
    rate = hub_rate(plant, state, offset_s)
    if plant.structure.count:
        inertia = add_matrix(inertia, 1.0, plant.structure.added_inertia_kg_m2)
    force, torque = outside_loads(plant, motion_of(state), inertia, fraction, offset_s)
    pull = ZERO
    if plant.tether.attached:
        pull, lever = tether_pull(plant, state, rate, fraction * step_s)
        pull_on_hub = unrotate(state.attitude, pull)
        force, torque = add(force, pull_on_hub), add(torque, cross(lever, pull_on_hub))
    if plant.structure.count:
        force = add(force, _move_modes(plant, state, inertia, rate, force, slope))
    set_motion(slope, motion_slope(plant, motion_of(state), rate, force, torque))

    for index in range(plant.wheels.count):
        wheel, momentum = plant.wheels.units[index], state.rotor_momentum_nms[index]
        slope.rotor_momentum_nms[index] = rotor_torque(wheel, momentum, rate, offset_s)
    for index in range(plant.gyrodynes.count):
        unit = plant.gyrodynes.units[index]
        servo_rate = unit.servo.mean + offset_s * unit.servo.slope
        slope.gyrodyne_angle_rad[index] = gimbal_rate(
            unit, servo_rate, rate, time_s + fraction * step_s
        )
    if plant.tether.flying:
        weight = gravity(plant.environment, add(state.position_m, state.end_position_m))
        falling = subtract(weight, slope.velocity_m_s)
        slope.end_position_m = state.end_velocity_m_s
        slope.end_velocity_m_s = add_scaled(falling, -1.0 / plant.tether.end_mass_kg, pull)


@kernel
def _move_modes(
    plant: Plant, state: State, inertia: Matrix, rate: Vector, force: Vector, slope: State
) -> Vector:
    """Returns what the vehicle's extent adds to its weight."""
    structure, vertical, tide, reaction = plant.structure, ZERO, 0.0, ZERO
    if plant.environment.has_gravity_gradient:
        radius = norm(state.position_m)
        vertical = unrotate(state.attitude, scale(1.0 / radius, state.position_m))
        tide = tidal_strength(plant.environment.mu, state.position_m)
        reaction = figure_force(inertia, vertical, tide, radius)
    load_modes(structure, rate, vertical, tide, force)
    for index in range(structure.count):
        mode = structure.modes[index]
        restoring = mode.stiffness * state.mode_m[index] + mode.damping * mode.rate_m_s
        slope.mode_m[index] = mode.rate_m_s
        slope.mode_momentum[index] = 0.0 if mode.is_static else mode.load - restoring
    return reaction


@kernel
def combine_all(plant: Plant, result: State, base: State, factor: float, slope: State) -> None:
    """result = base + factor slope, over the states in use."""
    set_motion(result, add_scaled_motion(motion_of(base), factor, motion_of(slope)))
    for index in range(plant.wheels.count):
        change = factor * slope.rotor_momentum_nms[index]
        result.rotor_momentum_nms[index] = base.rotor_momentum_nms[index] + change
    for index in range(plant.gyrodynes.count):
        change = factor * slope.gyrodyne_angle_rad[index]
        result.gyrodyne_angle_rad[index] = base.gyrodyne_angle_rad[index] + change
    for index in range(plant.structure.count):
        result.mode_m[index] = base.mode_m[index] + factor * slope.mode_m[index]
        change = factor * slope.mode_momentum[index]
        result.mode_momentum[index] = base.mode_momentum[index] + change
    if plant.tether.flying:
        result.end_position_m = add_scaled(base.end_position_m, factor, slope.end_position_m)
        result.end_velocity_m_s = add_scaled(base.end_velocity_m_s, factor, slope.end_velocity_m_s)
