"""The sampled pointing loop on an elastic vehicle, linearised about rest, and its poles."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from astro.epochs import Floats
from fsw.notches import Notch
from fsw.vehicle import KnownStructure

# Longer delays are modelled at a coarser cycle, which keeps the eigenproblem small.
MAX_DELAY_CYCLES = 20

Plant = tuple[Floats, Floats]
"""One cycle's transition, and the response to its inputs."""


class Gains(NamedTuple):
    angle: float
    rate: float
    observer: float


class Pole(NamedTuple):
    decay: float
    frequency_rad_s: float
    """As the samples show it, so never above half the control rate."""
    ringing: float
    """The root of the strain energy that a step in the slew's acceleration leaves in it."""


@dataclass(frozen=True)
class Loop:
    inertia: Floats
    mass_kg: float
    structure: KnownStructure
    period_s: float
    delay_s: float
    """Besides the hold of one cycle."""
    lag_s: float

    @property
    def _delay_cycles(self) -> int:
        return min(math.ceil(self.delay_s / self.period_s - 1e-9), MAX_DELAY_CYCLES)

    @property
    def _step_s(self) -> float:
        return max(self.period_s, self.delay_s / MAX_DELAY_CYCLES)

    def sampled_plant(self, stiffening: float = 1.0) -> Plant:
        """Its states are the angles and modes, their rates, and the lagging torque.

        Its inputs are the torque, in units of the inertia, and the reference's acceleration.
        """
        from scipy.linalg import expm

        structure = self.structure
        turning = np.array(structure.rotation_couplings).T
        shifting = np.array(structure.translation_couplings).T
        frequencies = stiffening * math.tau * np.array(structure.frequencies_hz)
        modal = np.eye(len(frequencies)) - shifting.T @ shifting / self.mass_kg
        inverse = np.linalg.inv(np.block([[self.inertia, turning], [turning.T, modal]]))
        size = 3 + len(frequencies)
        rates, lagging = slice(size, 2 * size), slice(2 * size, 2 * size + 3)
        asked, reference = slice(2 * size + 3, 2 * size + 6), slice(2 * size + 6, 2 * size + 9)
        slopes = np.zeros((2 * size + 9, 2 * size + 9))
        slopes[:size, rates] = np.eye(size)
        slopes[rates, 3:size] = -inverse[:, 3:] * frequencies**2
        damping = 2 * np.array(structure.damping_ratios) * frequencies
        slopes[rates, size + 3 : 2 * size] = -inverse[:, 3:] * damping
        slopes[rates, lagging if self.lag_s else asked] = inverse[:, :3] @ self.inertia
        slopes[rates, reference] = -inverse[:, 3:] @ turning.T
        if self.lag_s:
            slopes[lagging, asked] = np.eye(3) / self.lag_s
            slopes[lagging, lagging] = -np.eye(3) / self.lag_s
        whole = expm(slopes * self._step_s)[: 2 * size + 3]
        if not self.lag_s:
            whole[lagging] = 0.0
        return whole[:, : 2 * size + 3], whole[:, 2 * size + 3 :]

    def closed(self, plant: Plant, gains: Gains, notches: list[Notch]) -> Floats:
        """The transition of the whole loop. Each line mirrors one of the flight code's."""
        transition, inputs = plant
        count, step_s = len(transition), self._step_s
        size = (count - 3) // 2
        states = np.eye(count + 3 * (2 + 2 * len(notches) + self._delay_cycles))
        triples = iter(states[count:].reshape(-1, 3, len(states)))
        angle, rate = states[:3], states[size : size + 3]
        predicted, disturbance = next(triples), next(triples)
        surprise, step = rate - predicted, gains.observer * step_s
        disturbance = disturbance + gains.observer * step * surprise
        torque = -gains.rate * (gains.angle * angle + rate) - disturbance
        later = []
        for notch in notches:
            (b, a), first, second = notch.coefficients(step_s), next(triples), next(triples)
            given, torque = torque, first + b[0] * torque
            later += [second + b[1] * given - a[1] * torque, b[2] * given - a[2] * torque]
        predicted = predicted + 2 * step * surprise + step_s * (torque + disturbance)
        for held in triples:
            later.append(torque)
            torque = held
        moved = transition @ states[:count] + inputs[:, :3] @ torque
        return np.vstack([moved, predicted, disturbance, *later])

    def least_damped(self, plant: Plant, gains: Gains, notches: list[Notch]) -> Pole:
        roots = np.linalg.eigvals(self.closed(plant, gains, notches))
        return self._pole(roots[np.argmax(np.abs(roots))], 0.0)

    def ringing_poles(self, gains: Gains, notches: list[Notch]) -> list[Pole]:
        plant = self.sampled_plant()
        roots, shapes = np.linalg.eig(self.closed(plant, gains, notches))
        frequencies = math.tau * np.array(self.structure.frequencies_hz)
        strains = np.linalg.norm(frequencies[:, None] * shapes[3 : 3 + len(frequencies)], axis=0)
        driven = np.linalg.pinv(shapes)[:, : len(plant[1])] @ plant[1][:, 3:]
        return [
            self._pole(root, strain * float(np.linalg.norm(drive)) / abs(1 - root))
            for root, strain, drive in zip(roots, strains, driven, strict=True)
            if root.imag > 1e-9
        ]

    def _pole(self, root: complex, ringing: float) -> Pole:
        exponent = np.log(complex(root)) / self._step_s
        return Pole(-float(exponent.real), abs(float(exponent.imag)), ringing)
