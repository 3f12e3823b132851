"""Adds the parts to the `truth` topic, and their shares to its momentum and energy."""

from astro.compiled import kernel, stage
from astro.orbits import orbit_frame, orbit_frame_rate
from astro.quaternions import unrotate
from astro.vectors import add_matrix, add_scaled, apply, cross, dot, subtract, symmetric_inverse
from sim.coupled.dynamics import own_momentum
from sim.gyrodynes import cluster_momentum
from sim.plant import Plant
from sim.structure.elastic import carried_momentum
from sim.tether import strain_energy
from sim.truth import Truth


@stage
def sample_parts(plant: Plant, truth: Truth) -> None:
    angles = plant.state.gyrodyne_angle_rad
    truth.gyrodyne_momentum_nms = cluster_momentum(plant.gyrodynes, angles)
    for index in range(plant.gyrodynes.count):
        unit = plant.gyrodynes.units[index]
        truth.gyrodyne_angle_rad[index] = angles[index]
        truth.gyrodyne_rate_rad_s[index] = unit.rate_rad_s
        truth.energy_j += 0.5 * unit.stiffness_nm * (angles[index] - unit.rest_angle_rad) ** 2
    if plant.structure.count:
        _sample_modes(plant, truth)
    if plant.tether.end_mass_kg > 0.0:
        _sample_tether(plant, truth)


@kernel
def _sample_modes(plant: Plant, truth: Truth) -> None:
    structure, rate, vibration = plant.structure, plant.rate_rad_s, 0.0
    undeformed = plant.body.free_inertia_kg_m2
    inertia = add_matrix(undeformed, 1.0, structure.added_inertia_kg_m2)
    momentum = own_momentum(plant, plant.state, 0.0)
    frozen_rate = apply(symmetric_inverse(inertia), momentum)
    for index in range(structure.count):
        mode, coordinate = structure.modes[index], plant.state.mode_m[index]
        truth.mode_m[index], truth.mode_rate_m_s[index] = coordinate, mode.rate_m_s
        relative = carried_momentum(structure, index, subtract(rate, frozen_rate))
        vibration += 0.5 * (mode.rate_m_s * relative + mode.stiffness * coordinate**2)
    truth.mode_energy_j = vibration
    counted = dot(rate, apply(undeformed, rate))
    truth.energy_j += vibration + 0.5 * (dot(frozen_rate, momentum) - counted)


@kernel
def _sample_tether(plant: Plant, truth: Truth) -> None:
    state, tether = plant.state, plant.tether
    position, velocity = state.end_position_m, state.end_velocity_m_s
    frame = orbit_frame(state.position_m, state.velocity_m_s)
    carried = cross(orbit_frame_rate(state.position_m, state.velocity_m_s), position)
    truth.tether_end_position_m = unrotate(frame, position)
    truth.tether_end_velocity_m_s = unrotate(frame, subtract(velocity, carried))
    truth.tether_tension_n, truth.tether_length_m = tether.tension_n, tether.length_m
    truth.tether_attached = tether.attached
    if tether.attached:
        mass = tether.reduced_mass_kg
        truth.momentum_nms = add_scaled(truth.momentum_nms, mass, cross(position, velocity))
        truth.energy_j += 0.5 * mass * dot(velocity, velocity) + strain_energy(tether)
