"""How passive gimbals damp a vehicle's rate, averaged over its vibration."""

import math
from dataclasses import dataclass

import numpy as np

from astro.epochs import Floats
from gyrodyne.studies.flexible_craft import Craft, skew
from gyrodyne.studies.flexible_ripple import Ripple, respond

# Two roots this near, as a share of their sum, count as a double one.
_CRITICAL_SPLIT = 0.05


@dataclass(frozen=True)
class Stabilisation:
    roots: list[complex]
    """In 1/s, slowest first, without those at zero."""
    vibration_damping_per_s: float

    @property
    def decay_per_s(self) -> float:
        return -max((root.real for root in self.roots), default=0.0)

    @property
    def regime(self) -> str:
        if self.decay_per_s <= 0:
            return "growing" if self.decay_per_s < 0 else "undamped"
        slow = self.roots[:2]
        if len(slow) == 2 and abs(slow[0] - slow[1]) < _CRITICAL_SPLIT * abs(sum(slow)):
            return "critical"
        return "oscillatory" if slow[0].imag else "aperiodic"


def stabilise(craft: Craft, ripple: Ripple | None, momentum_factor: float = 1.0) -> Stabilisation:
    """About rest, with the stabilisers' momentum times a factor.

    Under a ripple, a controller is taken to hold the rate about the stored momentum at zero.
    """
    momenta, swings = (momentum_factor * each for each in craft.rotors(craft.resting_angles_rad))
    stored, inertia = craft.fixed_momentum_nms + momenta.sum(axis=0), craft.inertia_kg_m2
    free_axes, damping, torque = np.eye(3), 0.0, skew(stored)
    if ripple is not None and np.linalg.norm(stored) > 1e-9 * np.abs(momenta).max():
        held = stored / np.linalg.norm(stored)
        free_axes = np.linalg.svd(held[None])[2][1:]
        side = np.cross(held, ripple.torque_nm)
        if np.linalg.norm(side) > 1e-9 * np.linalg.norm(ripple.torque_nm):
            side /= np.linalg.norm(side)
            drag = _vibration_drag(craft, ripple, held, side)
            damping, torque = drag / (side @ inertia @ side), torque - drag * np.outer(side, side)
    swings, torque = swings @ free_axes.T, free_axes @ torque @ free_axes.T
    gimbals = np.hstack([swings, -np.diag(craft.gimbal_stiffness_nm)])
    gimbals /= craft.gimbal_damping_nms[:, None]
    loads = np.pad(torque, ((0, 0), (0, len(swings)))) - swings.T @ gimbals
    system = np.vstack([np.linalg.solve(free_axes @ inertia @ free_axes.T, loads), gimbals])
    values = np.linalg.eigvals(system)
    rounding = 1e-13 * np.abs(system).max()
    roots = [
        complex(v.real * (abs(v.real) > rounding), v.imag) for v in values if abs(v) > rounding
    ]
    return Stabilisation(sorted(roots, key=lambda root: (abs(root), -root.imag)), damping)


def _vibration_drag(craft: Craft, ripple: Ripple, held: Floats, side: Floats) -> float:
    """The mean torque per rad/s about `side`, from inertia that varies in step with the shaking."""
    response = respond(craft.model, ripple)
    turn = (response.flexing_rad + response.rigid_rad) @ np.cross(side, held)
    rate = 1j * math.tau * ripple.frequency_hz * turn
    product = (craft.model.inertia_slopes @ held @ side) @ response.modes_m
    return float(np.nan_to_num(-(rate * np.conj(product)).real / 2)) + 0.0
