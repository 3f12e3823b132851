"""Adds the parts to a plant whose rigid body and environment are already set up."""

from astro.vectors import add, add_scaled, apply
from sim.coupled.integration import observe
from sim.coupled.pace import modal_steps_per_second, set_pace_of_parts
from sim.gyrodynes import cluster_momentum, set_up_gyrodynes
from sim.imbalance import set_up_imbalance
from sim.plant import Plant
from sim.settings import PlantSettings
from sim.settings.structure import StructureSettings
from sim.structure.elastic import carried_momentum, deform, set_up_structure
from sim.tether import set_up_tether, starting_end
from telemetry.events import Event
from telemetry.schedule import Schedule

MANY_STEPS_PER_S = 5000


def set_up_parts(schedule: Schedule, plant: Plant, settings: PlantSettings) -> bool:
    """Returns whether there are any."""
    state, structure, tether = plant.state, settings.structure, settings.tether
    set_up_imbalance(plant.imbalance, settings.wheels)
    if not (settings.gyrodynes or structure or tether or plant.imbalance.count):
        return False
    set_up_gyrodynes(plant.gyrodynes, settings.gyrodynes)
    state.gyrodyne_angle_rad.fill(each.angle_rad for each in settings.gyrodynes)
    held = cluster_momentum(plant.gyrodynes, state.gyrodyne_angle_rad)
    state.momentum_nms = add(state.momentum_nms, held)
    if structure is not None:
        _start_structure(plant, structure)
        _resolve_modes(schedule, plant, structure)
    if tether is not None:
        mass_kg, orbit = plant.body.mass_kg, (state.position_m, state.velocity_m_s)
        set_up_tether(plant.tether, tether, mass_kg)
        state.end_position_m, state.end_velocity_m_s = starting_end(
            tether, mass_kg, plant.environment.mu, orbit, state.attitude
        )
    observe(plant, 0.0)
    set_pace_of_parts(plant)
    return True


def _resolve_modes(schedule: Schedule, plant: Plant, settings: StructureSettings) -> None:
    steps = modal_steps_per_second(settings.model)
    plant.pace.least_steps_per_s = max(plant.pace.least_steps_per_s, steps)
    if steps > MANY_STEPS_PER_S:
        text = (
            f"The stiffest modes need {steps:.3g} sub-steps a second, so the run will be slow. "
            "Set structure.quasi_static_above_hz to let them follow their loads instead."
        )
        schedule.report(Event(0.0, "plant", "stiff-modes", text, "warning"))


def _start_structure(plant: Plant, settings: StructureSettings) -> None:
    state, structure, rate = plant.state, plant.structure, plant.rate_rad_s
    set_up_structure(structure, settings.model)
    state.mode_m.fill(each.displacement_m for each in settings.modes)
    deform(structure, state.mode_m, plant.body.free_inertia_kg_m2)
    momentum = add(state.momentum_nms, apply(structure.added_inertia_kg_m2, rate))
    for mode, each in zip(structure.modes, settings.modes, strict=False):
        mode.creep.value = each.displacement_m
        mode.rate_m_s = 0.0 if mode.is_static else each.velocity_m_s
        momentum = add_scaled(momentum, mode.rate_m_s, mode.coupling)
    state.momentum_nms = momentum
    state.mode_momentum.fill(carried_momentum(structure, k, rate) for k in range(structure.count))
