"""Quasi-static modes, which keep their spring and damper but not their own inertia.

Each is held over a sub-step at its mean response to the load that a trial step foresees. Centring
the load matters: a lag of half a step would pass for damping, and often outweigh the real one.
"""

from astro.compiled import kernel
from astro.quaternions import from_rotation_vector, multiply, unrotate
from astro.vectors import ZERO, add_scaled, dot
from sim.coupled.dynamics import combine_all, differentiate_all, hub_rate
from sim.imbalance import along
from sim.lag import follow
from sim.plant import Plant, State
from sim.structure.elastic import carried_momentum, share_momentum


@kernel
def settle(plant: Plant, time_s: float, step_s: float) -> None:
    state, trial, slope, structure = plant.state, plant.trial, plant.slope, plant.structure
    differentiate_all(plant, state, 0.0, time_s, step_s, slope)
    combine_all(plant, trial, state, 0.5 * step_s, slope)
    differentiate_all(plant, trial, 0.5, time_s, step_s, slope)
    combine_all(plant, trial, state, step_s, slope)
    for index in range(structure.count):
        structure.modes[index].settling_load = structure.modes[index].load
    _add_inertial_load(plant, trial, 0.5 * step_s)
    _add_inertial_load(plant, state, -0.5 * step_s)
    for index in range(structure.count):
        mode = structure.modes[index]
        if mode.is_static:
            follow(mode.creep, mode.settling_load / mode.stiffness, step_s)
    _change_shape(plant)


@kernel
def _add_inertial_load(plant: Plant, state: State, offset_s: float) -> None:
    """One end's term of the sub-step's mean of -dp/dt."""
    rate, structure = hub_rate(plant, state, offset_s), plant.structure
    shaking = along(plant.imbalance.linear_n_s, offset_s)
    for index in range(structure.count):
        mode = structure.modes[index]
        if mode.is_static:
            momentum = carried_momentum(structure, index, rate) - dot(mode.shift, shaking)
            mode.settling_load -= 0.5 * momentum / offset_s


@kernel
def _change_shape(plant: Plant) -> None:
    """Move them at once. The hub and the other modes recoil, so that no momentum changes."""
    state, structure, impulse = plant.state, plant.structure, ZERO
    count, modes = structure.count, structure.modes
    for index in range(count):
        modes[index].momentum = 0.0
    for index in range(count):
        if modes[index].is_static:
            change = modes[index].creep.mean - state.mode_m[index]
            state.mode_m[index] = modes[index].creep.mean
            impulse = add_scaled(impulse, -change, modes[index].coupling)
            for other in range(count):
                modes[other].momentum -= change * structure.mass[index * count + other]
    turn = from_rotation_vector(share_momentum(structure, impulse))
    state.attitude = multiply(state.attitude, turn)
    state.momentum_nms = unrotate(turn, state.momentum_nms)
    for index in range(count):
        state.mode_m[index] += modes[index].rate_m_s
