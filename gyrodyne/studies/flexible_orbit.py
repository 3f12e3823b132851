"""Equilibria of an elastic vehicle in a circular orbit, and its small motions about them.

The coordinates are a small turn of the hub, the modes, and the passive gimbals' angles. In the
turning orbit frame they obey M x'' + (D + G) x' + K x = 0, where K is the Hessian of the potential
of the springs, the tide and the centrifugal field.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from astro.epochs import Floats
from astro.quaternions import from_rotation_vector, unrotate
from astro.vectors import as_vector
from gyrodyne.studies.flexible_craft import Craft, axis_name, skew
from gyrodyne.studies.flexible_ripple import Phasors
from sim.structure.modal import twist_of

# A smaller damping ratio is the square of an eigenvector's rounding.
_NO_DAMPING = 1e-22
_NEWTON_STEPS = 40
_LONGEST_TURN_RAD = 0.3


@dataclass(frozen=True)
class Root:
    value: complex
    """In 1/s."""
    motion: str
    """Pitch, roll, yaw, gimbal or vibration."""


@dataclass(frozen=True, eq=False)
class Pose:
    craft: Craft
    orbit_rate_rad_s: float
    nadir: Floats
    normal: Floats
    """The orbit's, in body axes as `nadir` is."""
    modes_m: Floats
    angles_rad: Floats

    @cached_property
    def _moments(self) -> Floats:
        """S of each mode."""
        model = self.craft.model
        return model.moments + np.tensordot(model.centred_products, self.modes_m, (1, 0))

    @cached_property
    def _inertia_slopes(self) -> Floats:
        return 2 * _inertia_of(self._moments)

    @cached_property
    def inertia_kg_m2(self) -> Floats:
        growth = np.tensordot(self.modes_m, self._moments + self.craft.model.moments, 1)
        return self.craft.inertia_kg_m2 + _inertia_of(growth)

    @cached_property
    def _rotors(self) -> tuple[Floats, Floats]:
        return self.craft.rotors(self.angles_rad)

    @cached_property
    def stored_nms(self) -> Floats:
        stored: Floats = self.craft.fixed_momentum_nms + self._rotors[0].sum(axis=0)
        return stored

    @cached_property
    def _field(self) -> Floats:
        tide = 3 * np.outer(self.nadir, self.nadir) - np.outer(self.normal, self.normal)
        return self.orbit_rate_rad_s**2 * tide

    @property
    def potential_j(self) -> float:
        craft, rate = self.craft, self.orbit_rate_rad_s
        strain = craft.model.stiffness @ self.modes_m**2
        strain += craft.gimbal_stiffness_nm @ (self.angles_rad - craft.resting_angles_rad) ** 2
        tide = (self._field * self.inertia_kg_m2).sum() - rate**2 * np.trace(self.inertia_kg_m2)
        return float((strain + tide) / 2 - rate * self.normal @ self.stored_nms)

    @cached_property
    def _spin_nms(self) -> Floats:
        return self.orbit_rate_rad_s * self.inertia_kg_m2 @ self.normal + self.stored_nms

    @cached_property
    def gradient(self) -> Floats:
        craft, rate, nadir = self.craft, self.orbit_rate_rad_s, self.nadir
        turn = 3 * rate**2 * np.cross(self.inertia_kg_m2 @ nadir, nadir)
        turn -= rate * np.cross(self._spin_nms, self.normal)
        modes = craft.model.stiffness * self.modes_m - np.tensordot(self._moments, self._field)
        springs = craft.gimbal_stiffness_nm * (self.angles_rad - craft.resting_angles_rad)
        return np.concatenate([turn, modes, springs - rate * self._rotors[1] @ self.normal])

    @cached_property
    def stiffness(self) -> Floats:
        craft, rate, inertia = self.craft, self.orbit_rate_rad_s, self.inertia_kg_m2
        nadir, normal, slopes = self.nadir, self.normal, self._inertia_slopes
        turn = 3 * rate**2 * _curvature(nadir, inertia @ nadir, inertia)
        turn -= rate * _curvature(normal, self._spin_nms, rate * inertia)
        with_modes = 3 * np.cross(slopes @ nadir, nadir) - np.cross(slopes @ normal, normal)
        with_turn = np.vstack([rate**2 * with_modes, -rate * np.cross(self._rotors[1], normal)])
        gimbals = craft.gimbal_stiffness_nm + rate * self._rotors[0] @ normal
        own, count = np.diag(np.r_[craft.model.stiffness, gimbals]), craft.model.count
        own[:count, :count] -= np.tensordot(craft.model.centred_products, self._field)
        return np.block([[turn, with_turn.T], [with_turn, own]])

    @cached_property
    def _gyroscopic(self) -> Floats:
        """From how each coordinate changes the momenta that the orbit frame's turning gives."""
        model, rate, normal = self.craft.model, self.orbit_rate_rad_s, self.normal
        slopes, modes = np.zeros_like(self.stiffness), slice(3, 3 + model.count)
        slopes[:3, :3] = rate * self.inertia_kg_m2 @ skew(normal) - skew(self._spin_nms) / 2
        slopes[:3, 3:] = np.vstack([rate * self._inertia_slopes @ normal, self._rotors[1]]).T
        slopes[modes, :3] = rate * twist_of(self._moments) @ skew(normal)
        slopes[modes, modes] = rate * twist_of(model.centred_products) @ normal
        return slopes - slopes.T

    @cached_property
    def _mass(self) -> Floats:
        model, mass = self.craft.model, np.zeros_like(self.stiffness)
        couplings, size = twist_of(self._moments), 3 + model.count
        mass[:size, :size] = np.block(
            [[self.inertia_kg_m2, couplings.T], [couplings, model.modal_mass]]
        )
        return mass

    @cached_property
    def _damping(self) -> Floats:
        craft = self.craft
        return np.concatenate([np.zeros(3), craft.model.damping, craft.gimbal_damping_nms])

    @cached_property
    def roots(self) -> list[Root]:
        """One of each conjugate pair, slowest first."""
        size, massive = len(self.stiffness), 3 + self.craft.model.count
        drag = self._gyroscopic + np.diag(self._damping)
        # The state is every coordinate, and then the rates of those that have mass.
        left = np.block(
            [[np.eye(massive, size), np.zeros((massive, massive))], [drag, self._mass[:, :massive]]]
        )
        right = np.block(
            [
                [np.zeros((massive, size)), np.eye(massive)],
                [-self.stiffness, np.zeros((size, massive))],
            ]
        )
        values, vectors = np.linalg.eig(np.linalg.solve(left, right))
        order = [index for index in np.argsort(np.abs(values)) if values[index].imag >= 0]
        return [self._root(complex(values[index]), vectors[:size, index]) for index in order]

    def _root(self, value: complex, shape: Phasors) -> Root:
        if abs(value) < 1e-5 * self.orbit_rate_rad_s:  # A symmetry, blurred by rounding.
            return Root(0j, self._motion(value, shape))
        if abs(value.real) < 1e-6 * value.imag:
            # A stiff structure's decay is below the eigenvalue's rounding, but the power that
            # the dampers take, over the motion's energy, gives it to full precision.
            energy = 2 * value.imag * (shape.conj() @ self._mass @ shape).real
            energy += (shape.conj() @ self._gyroscopic @ shape).imag
            ratio = self._damping @ np.abs(shape) ** 2 / energy
            value = complex(-value.imag * ratio * (abs(ratio) > _NO_DAMPING), value.imag)
        return Root(value, self._motion(value, shape))

    def _motion(self, value: complex, shape: Phasors) -> str:
        model, speed = self.craft.model, abs(value) + self.orbit_rate_rad_s
        turn, modes, angles = np.split(shape, [3, 3 + model.count])
        turn = turn + np.linalg.solve(self.inertia_kg_m2, twist_of(self._moments).T @ modes)
        axes = {"pitch": self.normal, "roll": np.cross(self.nadir, self.normal), "yaw": self.nadir}
        energies = {
            name: abs(speed * axis @ turn) ** 2 * (axis @ self.inertia_kg_m2 @ axis)
            for name, axis in axes.items()
        }
        energies["vibration"] = model.stiffness @ np.abs(modes) ** 2
        if value.imag == 0:
            energies["gimbal"] = speed * self.craft.gimbal_damping_nms @ np.abs(angles) ** 2
        return max(energies, key=energies.__getitem__)

    @property
    def growth_per_s(self) -> float:
        return max(root.value.real for root in self.roots) + 0.0

    @property
    def stability(self) -> str:
        """Neutral is for a free turn about an axis of symmetry, or a saddle that spin holds."""
        if self.growth_per_s > 0:
            return "unstable"
        sizes = np.sqrt(np.abs(np.diag(self.stiffness))) + 1e-150
        is_least = np.linalg.eigvalsh(self.stiffness / np.outer(sizes, sizes))[0] > 0
        return "stable" if is_least and self.roots[0].value else "neutral"

    def moved(self, step: Floats) -> "Pose":
        turn, modes, angles = np.split(step, [3, 3 + self.craft.model.count])
        rotation = from_rotation_vector(as_vector(turn))
        nadir, normal = (
            np.array(unrotate(rotation, as_vector(v))) for v in (self.nadir, self.normal)
        )
        return Pose(
            self.craft,
            self.orbit_rate_rad_s,
            nadir,
            normal,
            self.modes_m + modes,
            self.angles_rad + angles,
        )


def _inertia_of(moments: Floats) -> Floats:
    traces = np.trace(moments, axis1=-2, axis2=-1)[..., None, None]
    inertia: Floats = traces * np.eye(3) - (moments + moments.swapaxes(-1, -2)) / 2
    return inertia


def _curvature(direction: Floats, slope: Floats, second: Floats) -> Floats:
    """By the hub's turn, of a function with these derivatives by a direction fixed in the orbit."""
    bend = (np.outer(slope, direction) + np.outer(direction, slope)) / 2
    curvature: Floats = skew(direction).T @ second @ skew(direction) + bend
    return curvature - (slope @ direction) * np.eye(3)


def equilibria(craft: Craft, orbit_rate_rad_s: float) -> list[Pose]:
    """Those reached from the 24 alignments of the principal axes, lowest in potential first.

    Of mirror images, which move alike, one is kept.
    """
    axes = np.linalg.eigh(craft.inertia_kg_m2)[1].T
    axes *= np.sign(axes[range(3), np.abs(axes).argmax(axis=1)])[:, None]
    scale = orbit_rate_rad_s**2 * np.trace(craft.inertia_kg_m2)
    found: list[Pose] = []
    for up, north in itertools.product((1, -1), repeat=2):
        for nadir, normal in itertools.permutations(axes, 2):
            start = np.zeros(craft.model.count), craft.resting_angles_rad
            pose = _settle(Pose(craft, orbit_rate_rad_s, up * nadir, -north * normal, *start))
            if pose is not None and not any(_are_alike(pose, other, scale) for other in found):
                found.append(pose)
    return sorted(found, key=lambda pose: pose.potential_j)


def _are_alike(pose: Pose, other: Pose, scale_j: float) -> bool:
    names = [[axis_name(v, signed=False) for v in (p.nadir, p.normal)] for p in (pose, other)]
    return names[0] == names[1] and abs(pose.potential_j - other.potential_j) < 1e-9 * scale_j


def _settle(pose: Pose) -> Pose | None:
    """Newton's method, which finds saddles as well as minima."""
    craft, rate = pose.craft, pose.orbit_rate_rad_s
    turning = rate**2 * np.trace(craft.inertia_kg_m2) + rate * np.linalg.norm(pose.stored_nms)
    swinging = [unit.stiffness_nm + rate * unit.momentum_nms for unit in craft.stabilisers]
    softness = 1 / np.sqrt(np.r_[[turning] * 3, craft.model.stiffness, swinging])
    for _ in range(_NEWTON_STEPS):
        scaled = pose.stiffness * np.outer(softness, softness)
        step = -softness * np.linalg.lstsq(scaled, softness * pose.gradient, rcond=1e-11)[0]
        angles = np.abs(np.r_[step[:3], step[3 + craft.model.count :]])
        is_balanced = np.abs(softness * pose.gradient).max() < 1e-12 * np.sqrt(turning)
        pose = pose.moved(step * _LONGEST_TURN_RAD / max(angles.max(), _LONGEST_TURN_RAD))
        if is_balanced:
            stops = [unit.stops_rad for unit in craft.stabilisers]
            is_free = all(
                low <= a <= high for a, (low, high) in zip(pose.angles_rad, stops, strict=True)
            )
            return pose if is_free else None
    return None
