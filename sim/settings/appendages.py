"""Booms and panels, given by their size, mass and stiffness."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from astro.settings import Axis, NonNegative, Positive, SettingError, Settings, Triple
from astro.vectors import cross, dot, scale, unit
from sim.structure.beams import Cantilever, across
from sim.structure.modal import Mesh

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


class BoomSettings(AppendageSettings):
    tip_mass_kg: NonNegative = Field(0.0, description="A point mass, also part of body.mass_kg.")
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

    @model_validator(mode="after")
    def _check_normal(self) -> Self:
        if abs(dot(self.normal, self.direction)) > 2e-3:
            raise SettingError("normal", "is not perpendicular to direction. Correct either.")
        return self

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
