"""Booms and panels, given by their size, mass and stiffness."""

import math
from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from astro.compiled import Vector
from astro.settings import Axis, NonNegative, Positive, Settings, Triple
from astro.vectors import ZERO, cross, dot, scale, unit
from sim.structure.beams import Cantilever, across
from sim.structure.modal import Mesh

LOWEST_HZ, HIGHEST_HZ = 1e-6, 1e6
DampingRatio = Annotated[float, Field(ge=0, le=10)]
_Size = Annotated[float, Field(ge=1e-6, le=1e9)]


class AppendageSettings(Settings):
    root_m: Triple = Field(description="Where it is clamped, from the centre of mass.")
    direction: Axis = Field(description="From root to tip, in body axes.")
    length_m: _Size = Field(description="From root to tip.")
    mass_kg: _Size = Field(description="Spread evenly. It is part of body.mass_kg.")
    bending_stiffness_n_m2: Positive = Field(description="EI of the whole section.")
    bending_modes: int = Field(1, ge=1, le=32, description="How many in each plane of bending.")
    damping_ratio: DampingRatio | None = Field(None, description="Replaces the structure's.")

    @abstractmethod
    def mesh(self) -> Mesh: ...

    @model_validator(mode="after")
    def _check_frequencies(self) -> Self:
        with np.errstate(all="ignore"):
            frequencies_hz = self.mesh().frequencies_rad_s / math.tau
        for hertz in frequencies_hz:
            if not LOWEST_HZ <= hertz <= HIGHEST_HZ:
                raise ValueError(
                    f"has a mode at {hertz:.3g} Hz, outside {LOWEST_HZ:g} to {HIGHEST_HZ:g} Hz. "
                    "Check the units of its stiffness and mass."
                )
        return self


class BoomSettings(AppendageSettings):
    tip_mass_kg: NonNegative = Field(
        0.0, le=1e9, description="A point mass, also part of body.mass_kg."
    )
    axial_stiffness_n: Positive | None = Field(None, description="EA. Adds a stretching mode.")

    def mesh(self) -> Mesh:
        beam = Cantilever(
            self.root_m,
            self.direction,
            self.length_m,
            self.mass_kg,
            self.tip_mass_kg,
            self.bending_modes,
        )
        for number in range(1, self.bending_modes + 1):
            for towards in across(self.direction):
                beam.bend(number, self.bending_stiffness_n_m2, towards)
        if self.axial_stiffness_n is not None:
            beam.stretch(self.axial_stiffness_n)
        return beam.mesh()


class PanelSettings(AppendageSettings):
    normal: Axis = Field(description="Of its face, in body axes. It bends this way.")
    width_m: _Size = Field(description="Along the clamped edge, whose middle is the root.")
    torsion_stiffness_n_m2: Positive | None = Field(None, description="GJ. Adds a twisting mode.")

    @field_validator("normal")
    @classmethod
    def _check_normal(cls, normal: Vector, info: ValidationInfo) -> Vector:
        if abs(dot(normal, info.data.get("direction", ZERO))) > 2e-3:
            raise ValueError("is not perpendicular to direction. Correct either.")
        return normal

    def mesh(self) -> Mesh:
        edge = unit(cross(self.normal, self.direction))
        beam = Cantilever(
            self.root_m,
            self.direction,
            self.length_m,
            self.mass_kg,
            0.0,
            self.bending_modes,
            scale(self.width_m, edge),
        )
        for number in range(1, self.bending_modes + 1):
            beam.bend(number, self.bending_stiffness_n_m2, np.cross(self.direction, edge))
        if self.torsion_stiffness_n_m2 is not None:
            beam.twist(self.torsion_stiffness_n_m2)
        return beam.mesh()
