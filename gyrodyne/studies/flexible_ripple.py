"""The floating vehicle's steady response to a harmonic torque on its hub."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from astro.epochs import Floats
from gyrodyne.studies.flexible_craft import axis_name, rotor_momentum
from gyrodyne.studies.oscillator import time_constant_s
from sim.settings.gyrodynes import GyrodyneSettings
from sim.structure.modal import ModalModel

Phasors = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Ripple:
    torque_nm: Floats
    frequency_hz: float


@dataclass(frozen=True, eq=False)
class Response:
    """Phasors, for a torque that goes as the cosine."""

    modes_m: Phasors
    flexing_rad: Phasors
    """The hub's turn, less what a rigid vehicle's would be."""
    rigid_rad: Floats
    deflection_m: float
    """The greatest of any numbered node."""


def respond(model: ModalModel, ripple: Ripple) -> Response:
    frequency = math.tau * ripple.frequency_hz
    acceleration = np.linalg.solve(model.inertia_kg_m2, ripple.torque_nm)
    impedance = np.diag(model.stiffness + 1j * frequency * model.damping)
    try:
        modes = np.linalg.solve(
            impedance - frequency**2 * model.free_mass, -model.couplings @ acceleration
        )
    except np.linalg.LinAlgError:  # Undamped, and exactly at resonance.
        modes = np.full(model.count, complex(math.nan))
    flexing = -np.linalg.inv(model.inertia_kg_m2) @ model.couplings.T @ modes
    deflections = np.linalg.norm(np.tensordot(modes, model.node_shapes, 1), axis=1)
    greatest = deflections.max() if deflections.any() else math.nan
    return Response(modes, flexing, -acceleration / frequency**2, greatest)


def gyrodyne_ripple(units: list[GyrodyneSettings]) -> Ripple | None:
    """The strongest unit's, at its rate limit and its starting angle."""
    rippling = [unit for unit in units if unit.ripple]
    if not rippling:
        return None
    unit = max(
        rippling, key=lambda unit: unit.ripple * unit.momentum_nms * (unit.max_rate_rad_s or 0)
    )
    rate = unit.max_rate_rad_s or 0.0
    torque = unit.ripple * rate * np.cross(rotor_momentum(unit, unit.angle_rad), unit.gimbal_axis)
    return Ripple(torque, unit.ripple_frequency_hz or (unit.ripple_per_turn or 0) * rate / math.tau)


def resonances(model: ModalModel) -> list[dict[str, Any]]:
    """Each free-free mode, with its peak response to 1 N m about the axis that excites it most."""
    free, found = model.free_modes, []
    for frequency, ratio, gain, shape in zip(
        free.frequencies_rad_s, free.damping_ratios, free.hub_gains, free.shapes.T, strict=True
    ):
        share = gain @ model.inertia_kg_m2 @ gain
        is_felt = share > 1e-12
        hertz, rate, deflection = frequency / math.tau, math.nan, math.nan
        if is_felt and ratio > 0:
            peak = respond(model, Ripple(gain / np.linalg.norm(gain), hertz))
            rate, deflection = frequency * np.linalg.norm(peak.flexing_rad), peak.deflection_m
        found.append(
            {
                "frequency_hz": hertz,
                "damping_ratio": ratio,
                "time_constant_s": time_constant_s(frequency, ratio),
                "main_mode": int(np.argmax(model.stiffness * shape**2)) + 1,
                "axis": axis_name(gain, signed=False) if is_felt else None,
                "participation": share if is_felt else 0.0,
                "peak_rate_per_torque_rad_s": rate,
                "peak_deflection_per_torque_m": deflection,
            }
        )
    return found


def worst_frequency_hz(model: ModalModel, torque_nm: Floats) -> float:
    """The resonance at which this torque shakes the hub's rate most."""
    free = model.free_modes
    drive = np.abs(free.hub_gains @ torque_nm) * np.linalg.norm(free.hub_gains, axis=1)
    peaks = drive / (np.maximum(free.damping_ratios, 1e-9) * free.frequencies_rad_s)
    return float(free.frequencies_rad_s[np.argmax(peaks)] / math.tau)
