"""From nodes and clamped-hub shapes to the coefficients of the equations of motion."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from astro.epochs import Floats


@dataclass(frozen=True, eq=False)
class Mesh:
    """Point masses, and how each mode moves and turns them."""

    masses_kg: Floats
    positions_m: Floats
    shapes: Floats
    """Indexed by mode, node and axis."""
    rotations: Floats
    frequencies_rad_s: Floats

    @property
    def inertia_kg_m2(self) -> Floats:
        return point_inertia(self.masses_kg, self.positions_m)


def point_inertia(masses_kg: Floats, positions_m: Floats) -> Floats:
    moment = positions_m.T @ (masses_kg[:, None] * positions_m)
    inertia: Floats = np.trace(moment) * np.eye(3) - moment
    return inertia


def twist_of(moments: Floats) -> Floats:
    """Sum of m b x a, from matrices that are the sum of m a b'."""
    skew = np.swapaxes(moments, -1, -2) - moments
    return np.stack([skew[..., 1, 2], skew[..., 2, 0], skew[..., 0, 1]], axis=-1)


@dataclass(frozen=True, eq=False)
class FreeModes:
    """The undamped modes of the whole floating vehicle, lowest first.

    Hub angle over hub torque is inv(J)/s^2 plus, for each, gain gain'/(s^2 + 2 z w s + w^2).
    """

    frequencies_rad_s: Floats
    damping_ratios: Floats
    hub_gains: Floats
    shapes: Floats
    """Each column is one free mode in the clamped modes' coordinates, of unit modal mass."""


@dataclass(frozen=True, eq=False)
class ModalModel:
    """The symbols are those of docs/structure.md. Every array is indexed by mode first."""

    mass_kg: float
    inertia_kg_m2: Floats
    """Undeformed, with wheels free to spin."""
    shifts: Floats
    """c: how far the centre of mass moves."""
    moments: Floats
    """B, the sum of m phi r'."""
    products: Floats
    """The sum of m phi_k phi_l', which is C before the centre of mass's shift."""
    clamped_mass: Floats
    stiffness: Floats
    damping: Floats
    is_static: Floats
    """1 for a quasi-static mode and otherwise 0."""
    node_positions_m: Floats
    """This and the next two cover only the nodes that a sensor can sit on."""
    node_shapes: Floats
    node_rotations: Floats

    @classmethod
    def rigid(cls, mass_kg: float, inertia_kg_m2: Floats) -> "ModalModel":
        """With no modes and no nodes."""
        none = np.zeros(0)
        return cls(
            mass_kg,
            inertia_kg_m2,
            shifts=none.reshape(0, 3),
            moments=none.reshape(0, 3, 3),
            products=none.reshape(0, 0, 3, 3),
            clamped_mass=none.reshape(0, 0),
            stiffness=none,
            damping=none,
            is_static=none,
            node_positions_m=none.reshape(0, 3),
            node_shapes=none.reshape(0, 0, 3),
            node_rotations=none.reshape(0, 0, 3),
        )

    @property
    def count(self) -> int:
        return len(self.stiffness)

    @cached_property
    def modal_mass(self) -> Floats:
        """M."""
        return self.clamped_mass - self.mass_kg * self.shifts @ self.shifts.T

    @cached_property
    def centred_products(self) -> Floats:
        """C."""
        shifted: Floats = self.mass_kg * np.einsum("ki,lj->klij", self.shifts, self.shifts)
        return self.products - shifted

    @cached_property
    def couplings(self) -> Floats:
        """g."""
        return twist_of(self.moments)

    @cached_property
    def inertia_slopes(self) -> Floats:
        """J1."""
        traces = np.trace(self.moments, axis1=1, axis2=2)[:, None, None]
        slopes: Floats = 2 * traces * np.eye(3) - self.moments - self.moments.swapaxes(1, 2)
        return slopes

    @cached_property
    def free_mass(self) -> Floats:
        """The modal mass that is left when the hub recoils."""
        recoil = np.linalg.solve(self.inertia_kg_m2, self.couplings.T)
        return self.modal_mass - self.couplings @ recoil

    @cached_property
    def free_modes(self) -> FreeModes:
        # Solving for 1/w^2 keeps the low modes exact beside very stiff ones.
        softness = 1 / np.sqrt(self.stiffness)
        periods, vectors = np.linalg.eigh(self.free_mass * np.outer(softness, softness))
        frequencies = 1 / np.sqrt(np.maximum(periods[::-1], 1e-300))
        shapes = softness[:, None] * vectors[:, ::-1] * frequencies
        ratios = self.damping @ shapes**2 / (2 * frequencies)
        gains = -np.linalg.solve(self.inertia_kg_m2, self.couplings.T @ shapes).T
        return FreeModes(frequencies, ratios, gains, shapes)

    def dynamic_roots(self) -> tuple[NDArray[np.complex128], Floats]:
        """The damped roots with quasi-static modes held, and the square of each one's hub gain."""
        kept = self.is_static == 0
        mass = self.free_mass[np.ix_(kept, kept)]
        inverse, count = np.linalg.inv(mass), len(mass)
        system = np.block(
            [
                [np.zeros_like(mass), np.eye(count)],
                [-inverse * self.stiffness[kept], -inverse * self.damping[kept]],
            ]
        )
        roots, vectors = np.linalg.eig(system)
        shapes = vectors[:count]
        turns = np.linalg.inv(self.inertia_kg_m2) @ self.couplings[kept].T @ shapes
        masses = (shapes.conj() * (mass @ shapes)).real.sum(axis=0)
        return roots.astype(complex), (np.abs(turns) ** 2).sum(axis=0) / (masses + 1e-300)
