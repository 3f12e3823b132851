"""A scenario's vehicle as the flexible study sees it: modes, stored momentum, passive gimbals."""

from dataclasses import dataclass

import numpy as np

from astro.epochs import Floats
from sim.settings import PlantSettings
from sim.settings.actuators import free_inertia
from sim.settings.gyrodynes import GyrodyneSettings
from sim.structure.modal import ModalModel


@dataclass(frozen=True, eq=False)
class Craft:
    """Wheels keep their starting speeds, and driven gimbals their starting angles."""

    model: ModalModel
    inertia_kg_m2: Floats
    """Rotors locked."""
    fixed_momentum_nms: Floats
    stabilisers: list[GyrodyneSettings]

    @classmethod
    def of(cls, settings: PlantSettings) -> "Craft":
        body, momentum = settings.body, np.zeros(3)
        for wheel in settings.wheels:
            momentum += wheel.inertia_kg_m2 * wheel.speed_rad_s * np.array(wheel.axis)
        for unit in settings.gyrodynes:
            momentum += 0.0 if unit.passive else rotor_momentum(unit, unit.angle_rad)
        if settings.structure is None:
            inertia = free_inertia(settings.wheels, body.inertia_kg_m2)
            model = ModalModel.rigid(body.mass_kg, np.array(inertia))
        else:
            model = settings.structure.model
        stabilisers = [unit for unit in settings.gyrodynes if unit.passive]
        return cls(model, np.array(body.inertia_kg_m2), momentum, stabilisers)

    @property
    def resting_angles_rad(self) -> Floats:
        """A gimbal without a spring rests where it starts."""
        return np.array(
            [
                unit.rest_angle_rad if unit.stiffness_nm else unit.angle_rad
                for unit in self.stabilisers
            ]
        )

    @property
    def gimbal_stiffness_nm(self) -> Floats:
        return np.array([unit.stiffness_nm for unit in self.stabilisers])

    @property
    def gimbal_damping_nms(self) -> Floats:
        return np.array([unit.damping_nms for unit in self.stabilisers], dtype=float)

    def rotors(self, angles_rad: Floats) -> tuple[Floats, Floats]:
        """Each stabiliser's momentum, and its derivative by the gimbal angle."""
        momenta = np.array(list(map(rotor_momentum, self.stabilisers, angles_rad))).reshape(-1, 3)
        axes = np.array([unit.gimbal_axis for unit in self.stabilisers]).reshape(-1, 3)
        return momenta, np.cross(axes, momenta)


def rotor_momentum(unit: GyrodyneSettings, angle_rad: float) -> Floats:
    spin, transverse = np.array(unit.spin_axis), np.cross(unit.gimbal_axis, unit.spin_axis)
    momentum: Floats = unit.momentum_nms * (
        spin * np.cos(angle_rad) + transverse * np.sin(angle_rad)
    )
    return momentum


def skew(vector: Floats) -> Floats:
    """The matrix that takes u to vector x u."""
    return np.cross(np.eye(3), vector)


def axis_name(direction: Floats, signed: bool = True) -> str:
    """The nearest body axis."""
    index = int(np.argmax(np.abs(direction)))
    return ("+-"[int(direction[index] < 0)] if signed else "") + "xyz"[index]
