"""The modes of uniform cantilevers: booms and flat panels."""

import math
from collections.abc import Callable

import numpy as np

from astro.compiled import Vector
from astro.epochs import Floats
from sim.structure.modal import Mesh


def across(direction: Vector) -> tuple[Floats, Floats]:
    """Two directions square to this one, the first nearest to x, or else to y or z."""
    along = np.array(direction)
    first = np.eye(3)[np.argmin(np.abs(along))]
    first = first - (first @ along) * along
    first /= np.linalg.norm(first)
    return first, np.cross(along, first)


class Cantilever:
    """The tip is the first node. The rest stand at Gauss points, so sums are exact integrals."""

    def __init__(
        self,
        root_m: Vector,
        direction: Vector,
        length_m: float,
        mass_kg: float,
        tip_mass_kg: float,
        highest_mode: int,
        width_m: Vector = (0.0, 0.0, 0.0),
    ) -> None:
        self.direction, self.length_m = np.array(direction), length_m
        self.mass_kg, self.tip_ratio = mass_kg, tip_mass_kg / mass_kg
        points, weights = np.polynomial.legendre.leggauss(12 + 4 * highest_mode)
        self.stations = np.r_[1.0, np.tile((points + 1) / 2, 2)]
        self.masses_kg = np.r_[tip_mass_kg, np.tile(mass_kg * weights / 4, 2)]
        sides = np.r_[0.0, np.repeat([-1.0, 1.0], len(points))]
        self.offsets_m = np.outer(sides / math.sqrt(12), width_m)
        self.width_m = math.hypot(*width_m)
        self.positions_m = root_m + np.outer(self.stations * length_m, direction) + self.offsets_m
        self._modes: list[tuple[float, Floats, Floats]] = []

    def bend(self, number: int, stiffness_n_m2: float, towards: Floats) -> None:
        """Add an Euler-Bernoulli mode, scaled so that its greatest deflection is 1."""
        root = _bending_root(number, self.tip_ratio)
        deflection, slope = _bending_shape(root, self.stations)
        peak = np.abs(_bending_shape(root, np.linspace(0, 1, 401))[0]).max()
        size = math.copysign(peak, deflection[0])
        frequency = root**2 * math.sqrt(stiffness_n_m2 / (self.mass_kg * self.length_m**3))
        turn = np.outer(slope / (size * self.length_m), np.cross(self.direction, towards))
        self._modes.append((frequency, np.outer(deflection / size, towards), turn))

    def stretch(self, stiffness_n: float) -> None:
        root = _bisect(lambda b: math.cos(b) - self.tip_ratio * b * math.sin(b), 0.0, 2.0)
        shape = np.outer(np.sin(root * self.stations) / math.sin(root), self.direction)
        frequency = root * math.sqrt(stiffness_n / (self.mass_kg * self.length_m))
        self._modes.append((frequency, shape, np.zeros_like(shape)))

    def twist(self, stiffness_n_m2: float) -> None:
        """Add the first torsion mode, scaled so that the tip's corners move by 1."""
        turn = np.outer(np.sin(self.stations * math.pi / 2) * 2 / self.width_m, self.direction)
        polar = self.mass_kg * self.width_m**2 / 12
        frequency = math.pi / 2 * math.sqrt(stiffness_n_m2 / (polar * self.length_m))
        self._modes.append((frequency, np.cross(turn, self.offsets_m), turn))

    def mesh(self) -> Mesh:
        frequencies, shapes, rotations = map(np.array, zip(*self._modes, strict=True))
        return Mesh(self.masses_kg, self.positions_m, shapes, rotations, frequencies)


def _bending_root(number: int, tip_ratio: float) -> float:
    def determinant(b: float) -> float:
        tip = tip_ratio * b * (math.cos(b) * math.tanh(b) - math.sin(b))
        return 1 / math.cosh(b) + math.cos(b) + tip

    return _bisect(determinant, (number - 1) * math.pi, number * math.pi)


def _bending_shape(root: float, stations: Floats) -> tuple[Floats, Floats]:
    """Deflection and its derivative, written so that cosh and sinh do not cancel."""
    excess = (math.sin(root) - math.cos(root) - math.exp(-root)) / (
        math.sin(root) + math.sinh(root)
    )
    ratio, x = 1 - excess, root * stations
    rising, falling = excess / 2 * np.exp(x), (1 + ratio) / 2 * np.exp(-x)
    return (
        rising + falling - np.cos(x) + ratio * np.sin(x),
        root * (rising - falling + np.sin(x) + ratio * np.cos(x)),
    )


def _bisect(function: Callable[[float], float], low: float, high: float) -> float:
    """Loading a scenario must not wait for SciPy's import."""
    starts_positive = function(low) > 0
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if (function(middle) > 0) == starts_positive else (low, middle)
    return middle
