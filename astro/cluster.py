"""The geometry of a gyrodyne cluster, after V. N. Vasiliev.

A unit with gimbal axis h and rotor direction g gives the body a torque along g x h. Angles may
carry leading axes, so that many states are evaluated at once.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from astro.epochs import Floats

# Unit vectors closer than this to a line or a plane count as lying in it.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Cluster:
    """One row for each unit."""

    gimbal_axes: Floats
    spin_axes: Floats
    momenta_nms: Floats
    max_rates_rad_s: Floats

    @cached_property
    def _quarter_turned(self) -> Floats:
        return np.cross(self.gimbal_axes, self.spin_axes)

    def rotors(self, angles: Floats) -> Floats:
        """The directions g: the state matrix, transposed."""
        turn = angles[..., None]
        return np.cos(turn) * self.spin_axes + np.sin(turn) * self._quarter_turned

    def torque_axes(self, angles: Floats) -> Floats:
        return self.rotors(angles - np.pi / 2)

    def momentum(self, angles: Floats) -> Floats:
        return self.momenta_nms @ self.rotors(angles)

    def momentum_jacobian(self, angles: Floats) -> Floats:
        """The derivative of the momentum, with a column for each angle."""
        return -self.torque_axes(angles).mT * self.momenta_nms

    def reach(self, directions: Floats) -> Floats:
        """The largest component of momentum along each unit direction."""
        crossed = np.cross(self.gimbal_axes, directions[..., None, :])
        return np.asarray(np.linalg.norm(crossed, axis=-1) @ self.momenta_nms)

    def saturating_angles(self, directions: Floats) -> Floats:
        """Each rotor as near to the direction as its gimbal allows.

        No torque along the direction is left there, nor with any of the rotors reversed.
        """
        return np.arctan2(directions @ self._quarter_turned.T, directions @ self.spin_axes.T)

    def torque_envelope(self, angles: Floats) -> "TorqueEnvelope":
        return TorqueEnvelope(self.torque_axes(angles), self.momenta_nms * self.max_rates_rad_s)


@dataclass(frozen=True)
class Face:
    """`units` are those whose rates vary across it; all others are at their limits."""

    normal: Floats
    distance_nm: float
    units: tuple[int, ...]
    corners_nm: Floats

    @property
    def area(self) -> float:
        fan = np.cross(self.corners_nm, np.roll(self.corners_nm, -1, axis=0))
        return abs(float(fan.sum(axis=0) @ self.normal)) / 2


class TorqueEnvelope:
    """Every torque within the gimbals' rate limits: a centrally symmetric polyhedron.

    In a singular state it is a polygon or a segment.
    """

    def __init__(self, axes: Floats, torques_nm: Floats) -> None:
        self._axes, self._edges = axes, axes * torques_nm[:, None]
        _, strengths, basis = np.linalg.svd(axes)
        self.rank = int(np.sum(strengths > TOLERANCE))
        self.lost_directions: Floats = _forward(basis[self.rank :])
        self._span = basis[: self.rank]

    def support(self, directions: Floats) -> Floats:
        """The largest component of torque along each direction."""
        return np.asarray(np.abs(directions @ self._edges.T).sum(axis=-1))

    @property
    def volume(self) -> float:
        if self.rank < 3:
            return 0.0
        triples = list(combinations(range(len(self._edges)), 3))
        return 8 * float(np.abs(np.linalg.det(self._edges[triples])).sum())

    @property
    def weakest_direction(self) -> Floats:
        if self.rank < 3:
            return np.asarray(self.lost_directions[0])
        return np.asarray(self._normals[np.argmin(self.support(self._normals))])

    @property
    def least_torque(self) -> float:
        return float(self.support(self.weakest_direction)) if self.rank == 3 else 0.0

    def torque_along(self, direction: Floats) -> float:
        """The largest torque exactly parallel to a unit direction."""
        if np.linalg.norm(self.lost_directions @ direction) > TOLERANCE:
            return 0.0
        return float(1 / np.max(np.abs(self._normals @ direction) / self.support(self._normals)))

    def shares_for(self, torque_nm: Floats) -> Floats:
        """Gimbal rates, as fractions of their limits, that give a torque within the envelope."""
        from scipy.optimize import lsq_linear

        size = np.abs(self._edges).max()
        fit = lsq_linear(self._edges.T / size, torque_nm / size, (-1, 1), "bvls", tol=1e-14)
        return np.asarray(fit.x)

    @cached_property
    def faces(self) -> list[Face]:
        """Opposite faces are neighbours in the list. A flat envelope has none."""
        if self.rank < 3:
            return []
        planes = {frozenset(self._units_across(normal)): normal for normal in self._normals}
        return [
            self._face(side * normal)
            for units, normal in planes.items()
            if not any(units < others for others in planes)
            for side in (1, -1)
        ]

    @property
    def outline(self) -> Floats:
        """The corners of a flat envelope, in order."""
        return self._face(self.lost_directions[0]).corners_nm

    @cached_property
    def _normals(self) -> Floats:
        """Of the boundary within the span, one for each pair of opposite sides."""
        if self.rank == 1:
            return np.asarray(self._span)
        if self.rank == 2:
            normals = np.cross(self._axes, self.lost_directions[0])
        else:
            first, second = np.triu_indices(len(self._axes), 1)
            normals = np.cross(self._axes[first], self._axes[second])
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        distinct = lengths[:, 0] >= min(TOLERANCE, lengths.max())
        return _forward(normals[distinct] / lengths[distinct])

    def _units_across(self, normal: Floats) -> list[int]:
        return [int(unit) for unit in np.flatnonzero(np.abs(self._axes @ normal) <= TOLERANCE)]

    def _face(self, normal: Floats) -> Face:
        units = self._units_across(normal)
        signs = np.sign(self._edges @ normal)
        signs[units] = 0
        corners = signs @ self._edges + _polygon(self._edges[units], normal)
        return Face(normal, float(self.support(normal)), tuple(units), corners)


def _polygon(edges: Floats, normal: Floats) -> Floats:
    """The corners of the sum of coplanar segments, each from -edge to +edge."""
    first = edges[0] / np.linalg.norm(edges[0])
    bearings = np.arctan2(edges @ np.cross(normal, first), edges @ first)
    turns, bearings = np.divmod(bearings + TOLERANCE, np.pi)
    order = np.argsort(bearings)
    sides = (edges * (-1) ** turns[:, None])[order]
    turning = np.append(np.diff(bearings[order]) > TOLERANCE, True)
    half = (2 * np.cumsum(sides, axis=0) - sides.sum(axis=0))[turning]
    return np.vstack([half, -half])


def _forward(vectors: Floats) -> Floats:
    """Of each vector and its opposite, the one whose largest component is positive."""
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, None], axis=1)
    return np.asarray(vectors * np.sign(largest) + 0.0)


def sphere_points(count: int) -> Floats:
    """Unit vectors spread evenly, along a Fibonacci spiral."""
    index = np.arange(count) + 0.5
    height, turn = 1 - 2 * index / count, np.pi * (1 + np.sqrt(5)) * index
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
