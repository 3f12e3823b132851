"""Mass properties, outer shape and starting attitude."""

from typing import Literal, Self

from pydantic import Field, model_validator

from astro.quaternions import IDENTITY
from astro.settings import (
    Attitude,
    Axis,
    Fraction,
    Inertia,
    NonNegative,
    Positive,
    SettingError,
    Settings,
    Triple,
)
from astro.vectors import X_AXIS, Y_AXIS, Z_AXIS, ZERO, add_scaled, scale

MAX_FACETS = 1024


class BodySettings(Settings):
    mass_kg: Positive = Field(description="The whole vehicle, without a tether's end mass.")
    inertia_kg_m2: Inertia = Field(
        description="About the centre of mass, rotors locked: three principal values or the tensor."
    )
    residual_dipole_a_m2: Triple = Field(ZERO, description="The vehicle's own magnetic dipole.")


class InitialSettings(Settings):
    frame: Literal["inertial", "orbit"] = Field(
        "inertial", description="The frame that the attitude and rate are relative to."
    )
    quaternion: Attitude = Field(IDENTITY, description="Attitude, scalar first.")
    rate_rad_s: Triple = Field(ZERO, description="Rate relative to `frame`, in body axes.")


class FacetSettings(Settings):
    area_m2: Positive = Field(description="Area of the one side that faces out.")
    normal: Axis = Field(description="Outward normal in body axes.")
    centre_m: Triple = Field(description="Centre of pressure, from the centre of mass.")
    drag_coefficient: NonNegative | None = Field(None, description="Replaces the surface's.")
    specular: Fraction | None = Field(None, description="Replaces the surface's.")
    diffuse: Fraction | None = Field(None, description="Replaces the surface's.")


class SurfaceSettings(Settings):
    box_m: Triple | None = Field(None, description="Edge lengths of a box along the body axes.")
    centre_m: Triple = Field(ZERO, description="The box's centre, from the centre of mass.")
    facets: list[FacetSettings] = Field(
        [], max_length=MAX_FACETS, description="Flat plates, with or without the box."
    )
    drag_coefficient: NonNegative = Field(2.2, description="On the area projected across the flow.")
    specular: Fraction = Field(0.0, description="Share of light reflected as by a mirror.")
    diffuse: Fraction = Field(0.0, description="Share of light scattered. The rest is absorbed.")

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.box_m is None and not self.facets:
            raise SettingError("box_m", "missing. Give a box, facets, or both.")
        if self.box_m is not None and min(self.box_m) <= 0:
            raise SettingError("box_m", "every edge must be longer than 0.")
        for number, facet in enumerate(self.all_facets(), 1):
            if (facet.specular or 0) + (facet.diffuse or 0) > 1 + 1e-12:
                place = f"facets.{number}." if number <= len(self.facets) else ""
                raise SettingError(f"{place}specular", "with diffuse it exceeds 1. Lower either.")
        return self

    def all_facets(self) -> list[FacetSettings]:
        """The listed facets and then the box's six, each with its coefficients filled in."""
        facets = list(self.facets)
        if self.box_m is not None:
            volume = self.box_m[0] * self.box_m[1] * self.box_m[2]
            facets += [
                FacetSettings(
                    area_m2=volume / edge,
                    normal=scale(side, axis),
                    centre_m=add_scaled(self.centre_m, side * edge / 2, axis),
                )
                for edge, axis in zip(self.box_m, (X_AXIS, Y_AXIS, Z_AXIS), strict=True)
                for side in (1.0, -1.0)
            ]
        shared = self.model_dump(include={"drag_coefficient", "specular", "diffuse"})
        return [
            facet.model_copy(update=shared | facet.model_dump(exclude_none=True))
            for facet in facets
        ]
