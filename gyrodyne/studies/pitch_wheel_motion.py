"""Small motions of a satellite with a pitch wheel and magnetic damping, after D. S. Roldugin.

Time is the argument of latitude, and axes are the orbit frame's. A small turn q from equilibrium
obeys  J q'' + (G + K(u)) q' + S q = 0,  with gyroscopic, damping and stiffness matrices G, K and S.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from astro.epochs import Floats
from gyrodyne.studies.circular_orbit import NADIR, NORMAL

ROLL_YAW, PITCH = [0, 2, 3, 5], [1, 4]
# A decay this small, per radian, is rounding error.
NEUTRAL = 1e-10
# Damping that acts this many times within a step is no longer followed accurately.
STIFF = 8.0
_GAUSS_NODES = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_MAGNUS_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6


@dataclass(frozen=True)
class Satellite:
    """In body axes and units of inertia: momentum is over w0, and gain is times B0^2 / w0."""

    inertia: Floats
    momentum: Floats
    gain: float
    torquer_span: Floats
    """Projects a dipole on what the torquers can make."""
    inclination: float
    latitude_argument: float


@dataclass(frozen=True)
class Mode:
    name: str
    frequency: float
    """Undamped, in units of the orbit's rate; NaN if the motion does not oscillate."""
    decay: float
    """To first order in the gain."""


class LinearMotion:
    """About the equilibrium next to the orbit frame, whose attitude is `equilibrium`."""

    def __init__(self, satellite: Satellite) -> None:
        self.satellite = satellite
        self.equilibrium = _equilibrium(satellite)
        turn = self.equilibrium.as_matrix()
        self.inertia, self.momentum = turn @ satellite.inertia @ turn.T, turn @ satellite.momentum
        self._span = turn @ satellite.torquer_span @ turn.T
        self._gyroscopic, self._stiffness = _undamped(self.inertia, self.momentum)

    def field(self, u: Floats) -> Floats:
        """The direct dipole, in units of its value at the equator."""
        sine, cosine = math.sin(self.satellite.inclination), math.cos(self.satellite.inclination)
        return np.stack([sine * np.cos(u), np.full_like(u, -cosine), 2 * sine * np.sin(u)], -1)

    def _damping(self, u: Floats) -> Floats:
        field = _cross_matrix(self.field(u))
        return np.asarray(self.satellite.gain * field.mT @ self._span @ field)

    @property
    def conditions(self) -> dict[str, float]:
        """Alignment with the orbit frame is stable when all three are positive."""
        along, normal, vertical = np.diag(self.inertia)
        wheel = self.momentum @ NORMAL
        margins = {
            "A - C": along - vertical,
            "B - A + h/w0": normal - along + wheel,
            "4 (B - C) + h/w0": 4 * (normal - vertical) + wheel,
        }
        return {name: float(m) if abs(m) > 1e-12 * normal else 0.0 for name, m in margins.items()}

    @cached_property
    def modes(self) -> list[Mode]:
        """By formula, with the damping averaged over an orbit."""
        along, normal, vertical = np.diag(self.inertia)
        pitch, yaw, roll = self.conditions.values()
        damping = np.diag(self._damping(np.arange(4) * np.pi / 4).mean(axis=0))
        damping = np.where(damping > 1e-15 * self.satellite.gain, damping, 0.0)
        on_roll, on_pitch, on_yaw = damping / (along, normal, vertical)
        roll, yaw = roll / along, yaw / vertical
        coupling = (normal - along - vertical + self.momentum @ NORMAL) ** 2 / (along * vertical)
        total = roll + yaw + coupling
        gap = _root(total**2 - 4 * roll * yaw)
        fast = (total + gap) / 2
        modes = []
        for name, square, sign in (("nutation", fast, -1), ("precession", roll * yaw / fast, 1)):
            decay = (on_yaw * (roll - square) + on_roll * (yaw - square)) / (2 * sign * gap)
            modes.append(Mode(name, _root(square), decay if square > 0 else math.nan))
        frequency = _root(3 * pitch / normal)
        return [*modes, Mode("pitch", frequency, on_pitch / 2 if pitch > 0 else math.nan)]

    @property
    def quickest_turn(self) -> float:
        """About the nutation frequency."""
        along, _, vertical = np.diag(self.inertia)
        return 2 + float(np.linalg.norm(self.momentum) / math.sqrt(along * vertical))

    @property
    def quickest_damping(self) -> float:
        """A bound, from the field over the poles."""
        return float(4 * self.satellite.gain / np.diag(self.inertia).min())

    def propagators(self, steps: int) -> Floats:
        """The matrices that carry (q, q') from the start to each step's end, through one orbit.

        A Magnus step of fourth order takes the quick nutation exactly, however long the step is.
        """
        step = math.tau / steps
        nodes = self.satellite.latitude_argument + step * (np.arange(steps)[:, None] + _GAUSS_NODES)
        inverse = np.linalg.inv(self.inertia)
        system = np.zeros((steps, 2, 6, 6))
        system[..., :3, 3:] = np.eye(3)
        system[..., 3:, :3] = -inverse @ self._stiffness
        system[..., 3:, 3:] = -inverse @ (self._gyroscopic + self._damping(nodes))
        # Its negative weight would turn damping that is very stiff into growth.
        weights = _MAGNUS_WEIGHTS if step * self.quickest_damping < STIFF else np.eye(2) / 2
        halves = expm(step * np.einsum("hn,snij->shij", weights, system))
        products, reach = halves[:, 1] @ halves[:, 0], 1
        while reach < steps:
            products[reach:] = products[reach:] @ products[:-reach]
            reach *= 2
        return np.asarray(products)


def floquet_decays(monodromy: Floats) -> Floats:
    """Minus the real parts of the Floquet exponents, slowest first. The unresolved are infinite."""
    sizes = np.sort(np.abs(np.linalg.eigvals(monodromy)))[::-1]
    decays = np.where(
        sizes > 1e-12 * sizes[0], -np.log(np.maximum(sizes, 1e-300)) / math.tau, np.inf
    )
    return np.where(np.abs(decays) < NEUTRAL, 0.0, decays)


def pitch_separates(monodromy: Floats) -> bool:
    coupling = monodromy[np.ix_(ROLL_YAW, PITCH)], monodromy[np.ix_(PITCH, ROLL_YAW)]
    return bool(max(np.abs(block).max() for block in coupling) < 1e-9)


def _root(square: float) -> float:
    return math.sqrt(square) if square > 0 else math.nan


def _cross_matrix(vectors: Floats) -> Floats:
    return np.cross(np.eye(3), vectors[..., None, :])


def _undamped(inertia: Floats, momentum: Floats) -> tuple[Floats, Floats]:
    """G and S."""
    normal, nadir = _cross_matrix(NORMAL), _cross_matrix(NADIR)
    spin = normal @ inertia - _cross_matrix(inertia @ NORMAL + momentum)
    gradient = 3 * (nadir @ inertia - _cross_matrix(inertia @ NADIR)) @ nadir
    return inertia @ normal + spin, spin @ normal - gradient


def _equilibrium(satellite: Satellite) -> Rotation:
    """Products of inertia and a tilted wheel move it off the orbit frame. Newton's method."""
    attitude = Rotation.identity()
    size = np.trace(satellite.inertia) + np.linalg.norm(satellite.momentum)
    for _ in range(200):
        turn = attitude.as_matrix()
        inertia, momentum = turn @ satellite.inertia @ turn.T, turn @ satellite.momentum
        torque = 3 * np.cross(NADIR, inertia @ NADIR) - np.cross(
            NORMAL, inertia @ NORMAL + momentum
        )
        if np.linalg.norm(torque) < 1e-13 * size:
            return attitude
        step = np.linalg.solve(_undamped(inertia, momentum)[1] + 1e-9 * size * np.eye(3), torque)
        attitude = Rotation.from_rotvec(step * min(1.0, 0.2 / np.linalg.norm(step))) * attitude
    raise ArithmeticError("no equilibrium lies near the orbit frame")
