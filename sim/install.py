"""Builds the plant from its settings and puts it on a schedule."""

import math
from datetime import datetime

import numpy as np

from astro.orbits import orbit_frame, orbit_frame_rate
from astro.quaternions import multiply, unrotate
from astro.vectors import add, add_scaled, apply, dot, symmetric_inverse
from sim.coupled.install import set_up_parts
from sim.coupled.integration import TETHER_WORDING, advance_all
from sim.coupled.truth import sample_parts
from sim.environment import install_environment
from sim.ephemeris import install_sgp4
from sim.integration import LONGEST_STEP_S, STEP_ANGLE_RAD, WORDING, advance
from sim.latency import install_delivery
from sim.magnetorquers import set_up_magnetorquers
from sim.plant import Plant
from sim.settings import PlantSettings
from sim.surface import set_up_surface
from sim.truth import Truth, sample_truth
from sim.wheels import set_up_wheels
from telemetry.devices import GYRODYNES, MAGNETORQUERS, MODES, TETHERS, WHEELS
from telemetry.events import EventSource
from telemetry.messages import ActuatorCommand
from telemetry.schedule import Phase, Schedule


def plant_counts(settings: PlantSettings) -> dict[str, int]:
    return {
        WHEELS.name: len(settings.wheels),
        MAGNETORQUERS.name: len(settings.magnetorquers),
        GYRODYNES.name: len(settings.gyrodynes),
        MODES.name: 0 if settings.structure is None else settings.structure.mode_count,
        TETHERS.name: int(settings.tether is not None),
    }


def install_plant(
    schedule: Schedule,
    settings: PlantSettings,
    command: ActuatorCommand,
    *,
    epoch: datetime,
    latency_cycles: int = 0,
    max_step_s: float | None = None,
) -> tuple[Plant, Truth]:
    plant, truth = Plant(), Truth()
    _set_up_vehicle(plant, settings)
    _set_initial_state(plant, settings, epoch)
    _set_pace(plant, max_step_s or LONGEST_STEP_S)
    position = plant.state.position_m
    install_environment(schedule, plant.environment, settings.environment, epoch, position)
    if settings.orbit.follows_sgp4 and settings.orbit.element_set is not None:
        plant.follows_table = True
        install_sgp4(schedule, plant.orbit_table, settings.orbit.element_set, epoch)

    install_delivery(schedule, command, plant, latency_cycles)
    schedule.add(Phase.SAMPLE, sample_truth.bind(plant, schedule.clock, truth), schedule.log_every)
    if set_up_parts(schedule, plant, settings):
        schedule.add(Phase.SAMPLE, sample_parts.bind(plant, truth), schedule.log_every)
        schedule.add(Phase.ADVANCE, advance_all.bind(plant, schedule.clock))
    else:
        schedule.add(Phase.ADVANCE, advance.bind(plant, schedule.clock))
    schedule.log("truth", truth)
    schedule.sources.append(EventSource("plant", plant.events, {**WORDING, **TETHER_WORDING}))
    return plant, truth


def _set_up_vehicle(plant: Plant, settings: PlantSettings) -> None:
    body = plant.body.take(settings.body, "mass_kg", "inertia_kg_m2")
    body.free_inertia_kg_m2 = set_up_wheels(plant.wheels, settings.wheels, body.inertia_kg_m2)
    body.inverse_free_inertia = symmetric_inverse(body.free_inertia_kg_m2)
    set_up_magnetorquers(plant.magnetorquers, settings.magnetorquers)
    residual = settings.body.residual_dipole_a_m2
    plant.magnetorquers.residual_dipole_a_m2 = plant.magnetorquers.dipole_a_m2 = residual
    if settings.surface is not None:
        set_up_surface(plant.surface, settings.surface)


def _set_initial_state(plant: Plant, settings: PlantSettings, epoch: datetime) -> None:
    state = plant.state
    position, velocity = state.position_m, state.velocity_m_s = settings.orbit.state_at(epoch)
    attitude, rate = settings.initial.quaternion, settings.initial.rate_rad_s
    if settings.initial.frame == "orbit":
        attitude = multiply(orbit_frame(position, velocity), attitude)
        rate = add(rate, unrotate(attitude, orbit_frame_rate(position, velocity)))
    state.attitude, plant.rate_rad_s = attitude, rate
    momentum = apply(plant.body.inertia_kg_m2, rate)
    for index, wheel in enumerate(settings.wheels):
        momentum = add_scaled(momentum, wheel.inertia_kg_m2 * wheel.speed_rad_s, wheel.axis)
        absolute_speed = wheel.speed_rad_s + dot(wheel.axis, rate)
        state.rotor_momentum_nms[index] = wheel.inertia_kg_m2 * absolute_speed
    state.momentum_nms = momentum


def _set_pace(plant: Plant, longest_step_s: float) -> None:
    least, middle, _ = np.linalg.eigvalsh(plant.body.free_inertia_kg_m2)
    plant.pace.nutation_per_nms = 1 / math.sqrt(least * middle)
    plant.pace.inverse_least_inertia = 1 / least
    wheels = list(plant.wheels.units)[: plant.wheels.count]
    decays = [wheel.viscous_friction_nms / wheel.reduced_inertia_kg_m2 for wheel in wheels]
    plant.pace.least_steps_per_s = max(1 / longest_step_s, max(decays, default=0) / STEP_ANGLE_RAD)
