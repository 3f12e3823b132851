"""How short the parts make the sub-step."""

import math

import numpy as np

from astro.compiled import kernel
from astro.vectors import clamp, norm
from sim.integration import STEP_ANGLE_RAD, steps_per_second
from sim.plant import Plant
from sim.structure.modal import ModalModel
from sim.tether import Tether

# The phase that each kind of motion may advance in a sub-step. A prescribed one is only summed,
# and a decaying one forgets its errors, so both can take longer steps than a free swing.
SWING_RAD = 0.05
GIMBAL_RAD = 0.08
RIPPLE_RAD = 0.25
DECAY = 0.25
STIFFEST_MODE_RAD = 0.5
# The error allowed in any mode, as a share of the greatest vibration.
MODE_ERROR = 3e-5
LONGEST_RINGING_RAD = 3000.0
# The share of a whole step in which the tether crosses between slack and taut.
SNAP_SHARE = 1e-3


@kernel
def steps_for_all(plant: Plant) -> float:
    """Sub-steps a second."""
    steps = max(steps_per_second(plant), _gimbal_steps(plant))
    if plant.structure.count:  # The hub alone can nutate much faster than the whole.
        nutation = plant.pace.hub_nutation_per_nms * norm(plant.state.momentum_nms)
        steps = max(steps, nutation / RIPPLE_RAD)
    return max(steps, _tether_steps(plant)) if plant.tether.attached else steps


@kernel
def _gimbal_steps(plant: Plant) -> float:
    steps, torque = 0.0, 0.0
    for index in range(plant.gyrodynes.count):
        unit = plant.gyrodynes.units[index]
        demand = min(abs(plant.command.gyrodyne_rate_rad_s[index]), unit.max_rate_rad_s)
        rate = max(abs(unit.rate_rad_s), demand)
        torque += unit.momentum_nms * rate
        steps = max(steps, rate / GIMBAL_RAD)
        if unit.passive:
            restoring = unit.momentum_nms * norm(plant.rate_rad_s) + unit.stiffness_nm
            steps = max(
                steps, (restoring / unit.damping_nms + plant.pace.gimbal_decay_rad_s) / DECAY
            )
        elif rate > 0.0:
            ripple = unit.ripple_frequency_rad_s + unit.ripple_per_turn * rate
            steps = max(steps, ripple / RIPPLE_RAD)
    return max(steps, math.sqrt(torque * plant.pace.inverse_least_inertia) / STEP_ANGLE_RAD)


@kernel
def _tether_steps(plant: Plant) -> float:
    tether, pace = plant.tether, plant.pace
    mobility = pace.tether_mobility / tether.length_m
    swaying = tether.tension_n * norm(tether.attachment_m) * pace.inverse_least_hub_inertia
    turning = (norm(plant.state.end_velocity_m_s) + abs(tether.reel_m_s)) / tether.length_m
    stiffness = tether.stiffness_n + tether.tension_n
    swing = math.sqrt(stiffness * mobility + swaying + turning**2)
    return max(swing / SWING_RAD, tether.damping_n_s * mobility / DECAY)


@kernel
def short_of_snap(tether: Tether, step_s: float) -> float:
    """The step, cut so as to creep up on the moment when the tether snaps taut or falls slack."""
    gap, closing = tether.length_m - tether.distance_m, tether.distance_rate_m_s - tether.reel_m_s
    if tether.attached and gap * closing > 0.0:
        return clamp(0.9 * gap / closing, SNAP_SHARE * step_s, step_s)
    return step_s


def set_pace_of_parts(plant: Plant) -> None:
    """Call it with the structure evaluated."""
    pace, tether = plant.pace, plant.tether
    inverse = plant.body.inverse_free_inertia
    if plant.structure.count:
        inverse = plant.structure.inverse_hub_inertia
    _, middle, greatest = np.linalg.eigvalsh(inverse)
    pace.inverse_least_hub_inertia, pace.hub_nutation_per_nms = (
        greatest,
        math.sqrt(middle * greatest),
    )
    units = list(plant.gyrodynes.units)[: plant.gyrodynes.count]
    drags = [unit.momentum_nms**2 / unit.damping_nms for unit in units if unit.passive]
    pace.gimbal_decay_rad_s = sum(drags) * greatest
    if tether.attached:
        lever = norm(tether.attachment_m)
        pace.tether_mobility = 1 / tether.reduced_mass_kg + lever**2 * greatest


def modal_steps_per_second(model: ModalModel) -> float:
    """Runge-Kutta slips phase^4 / 120 a radian, for as many radians as a mode goes on ringing.

    A mode counts by how much it moves or shakes the hub, beside the mode that does most.
    """
    roots, gains = model.dynamic_roots()
    if len(roots) == 0:
        return 0.0
    speeds = np.maximum(np.abs(roots), 1e-12)
    shaking = gains / speeds
    weights = np.maximum((speeds.min() / speeds) ** 2, shaking / (shaking.max() + 1e-300))
    ratios = np.maximum(-roots.real / speeds, 1 / LONGEST_RINGING_RAD)
    phases = (120 * MODE_ERROR * ratios / weights) ** 0.25
    return float((speeds / np.minimum(phases, STIFFEST_MODE_RAD)).max())
